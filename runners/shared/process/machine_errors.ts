const OF_MODULES = /^(ERR_)?(MODULE_NOT_FOUND|DLOPEN_FAILED)$/;
const OF_FILES = /^E(NOENT|NOTDIR|ACCES|PERM|ROFS|NOSPC|DQUOT|MFILE|NFILE|NOMEM|IO)$/;

/**
 * Objects to skipping an element over what this machine lacks, since the driver may not lack it.
 * What the driver's own disk says arrives without a code.
 */
export function vetoMachineErrors(thrown: unknown): string | undefined {
  for (let [error, depth] = [thrown, 0]; error && depth < 5; depth++) {
    const { code, name, cause } = Object(error);
    if (name === "NotCapable" || OF_FILES.test(code) || OF_MODULES.test(code)) {
      return "It is not skipped, because the cause may be the worker's machine and not the data";
    }
    error = cause;
  }
}
