import { homedir } from "node:os";
import process from "node:process";

/** The folders against which relative and `~` paths are resolved. */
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

/** Makes this process resolve paths as the driver's machine does. */
export function setBaseFolders(driver: BaseFolders): void {
  adopted = driver;
}
