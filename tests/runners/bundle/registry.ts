import { afterAll } from "bun:test";
import { createHash } from "node:crypto";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

/** An npm registry on loopback, of `[package.json, tarball]`. Call it once in a test file. */
export function startRegistry(packages) {
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch(request) {
      const [, name, number] = new URL(request.url).pathname.split("/");
      if (name === "-") return new Response(packages[parseInt(number)][1]);
      const versions = packages.flatMap(([json, bytes], i) => {
        const integrity = `sha512-${createHash("sha512").update(bytes).digest("base64")}`;
        const dist = { tarball: `${server.url}-/${i}.tgz`, integrity };
        return json.name === name
          ? [[json.version, { ...json, dist, hasInstallScript: true }]]
          : [];
      });
      if (versions.length === 0) return Response.json({ error: "Not found" }, { status: 404 });
      const latest = versions.at(-1)[0];
      return Response.json({
        name,
        versions: Object.fromEntries(versions),
        "dist-tags": { latest },
      });
    },
  });
  afterAll(() => server.stop(true));
  // Deno's cache is shared, because with an empty one it would compile all of Shardline again.
  let denoDir;
  return {
    /** For an installer that knows no other registry, and keeps its cache in the empty `home`. */
    environment(home, withNpm) {
      for (const shell of ["sh", "bash"]) symlinkSync(Bun.which(shell), join(home, shell));
      const registries = ["npm_config_registry", "NPM_CONFIG_REGISTRY", "BUN_CONFIG_REGISTRY"];
      return {
        ...Object.fromEntries(registries.map((name) => [name, server.url.href])),
        HOME: home,
        PATH: withNpm ? process.env.PATH : home,
        NO_PROXY: "127.0.0.1",
        DENO_DIR: denoDir ??= join(home, "deno"),
        BUN_INSTALL_CACHE_DIR: join(home, "bun"),
        npm_config_cache: join(home, "npm"),
      };
    },
  };
}
