import { homedir } from "node:os";
import process from "node:process";

/** The folders from which a user's paths start. */
export interface Surroundings {
  cwd: string;
  home: string;
}

let adopted: Surroundings | undefined;

export function currentFolder(): string {
  return adopted?.cwd ?? process.cwd();
}

export function homeFolder(): string {
  return adopted?.home ?? homedir();
}

/** Makes paths mean, in this process, what they mean on the driver's machine. */
export function adoptSurroundings(driver: Surroundings): void {
  adopted = driver;
}
