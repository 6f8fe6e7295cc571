const MODULE_ERROR_CODES = /^(ERR_)?(MODULE_NOT_FOUND|DLOPEN_FAILED)$/;
const FILE_ERROR_CODES = /^E(NOENT|NOTDIR|ACCES|PERM|ROFS|NOSPC|DQUOT|MFILE|NFILE|NOMEM|IO)$/;

/**
 * Prevents `--max_rejects` from skipping an element when the error may be specific to this machine,
 * such as a missing file or module. Errors from the driver's disk have no code, so they can still
 * be skipped.
 */
export function vetoMachineErrors(thrown: unknown): string | undefined {
  for (let [error, depth] = [thrown, 0]; error && depth < 5; depth++) {
    const { code, name, cause } = Object(error);
    if (name === "NotCapable" || FILE_ERROR_CODES.test(code) || MODULE_ERROR_CODES.test(code)) {
      return "It is not skipped, because the cause may be the worker's machine and not the data";
    }
    error = cause;
  }
}
