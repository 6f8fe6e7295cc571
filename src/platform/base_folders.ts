import { homedir } from "node:os";
import process from "node:process";

/** The folders from which a user's paths start. */
export interface BaseFolders {
  cwd: string;
  home: string;
}

let adopted: BaseFolders | undefined;

export function currentFolder(): string {
  return adopted?.cwd ?? process.cwd();
}

export function homeFolder(): string {
  return adopted?.home ?? homedir();
}

/** Makes paths mean, in this process, what they mean on the driver's machine. */
export function setBaseFolders(driver: BaseFolders): void {
  adopted = driver;
}
