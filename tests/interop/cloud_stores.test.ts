import { afterAll, describe } from "bun:test";
import { storeFor } from "../../src/store/location.ts";
import { storeContract } from "../store/contract.ts";
import { setEnv, startGcs, startS3 } from "../support/emulators.ts";

for (const [title, start] of [["fake-gcs-server", startGcs], ["moto", startS3]]) {
  const { env, newFolder, stop } = await start();
  afterAll(setEnv(env));
  afterAll(stop);
  describe(title, () => storeContract(storeFor(newFolder()), newFolder));
}
