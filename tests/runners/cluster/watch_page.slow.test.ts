import { afterEach, describe, expect, test } from "bun:test";
import { Hono } from "hono";
import { watchRoutes } from "../../../runners/cluster/watch/routes.ts";
import { guard } from "../../../src/platform/http/access.ts";
import { safeHeaders } from "../../../src/platform/http/headers.ts";
import { listen } from "../../../src/platform/http/listen.ts";
import { browserPages, hasChromium } from "../../support/browser.ts";
import {
  crowdedStatus,
  emptyStatus,
  event,
  job,
  NOW,
  status,
  statusSaying,
  worker,
} from "../../support/statuses.ts";

const MARKUP = `<img src=x onerror=alert(1)>"><b id="bad">'&amp;</b></title></pre></script>`;
const REFUSED = /ERR_(CONNECTION_(REFUSED|RESET)|EMPTY_RESPONSE)/;

describe.skipIf(!hasChromium)("the live page in Chromium", () => {
  let snapshot, server, obstacle, page;
  let changes = 0;
  afterEach(async () => {
    await page.close();
    await server.close();
  });
  const pages = browserPages();

  /** Mounts the routes as a coordinator does. */
  async function serve(port = 0) {
    const app = new Hono().use(
      safeHeaders,
      guard({ token: "sesame", isPage: (path) => path === "/" }),
    )
      .use(async (c, next) => await obstacle?.(c) ?? await next())
      .route("/", watchRoutes(() => snapshot));
    server = await listen(app, { host: "127.0.0.1", port });
  }

  async function open(first, options) {
    [snapshot, obstacle] = [first, undefined];
    await serve();
    page = await pages(`${server.url}/?token=sesame`, options);
  }

  /** Returns when the page shows the snapshot, which it knows by the version. */
  async function change(next) {
    snapshot = { ...next, version: `0.${++changes}.9` };
    await page.getByText(`Version ${snapshot.version}`).waitFor();
  }

  const notice = (text) => page.getByRole("alert").filter({ hasText: text }).waitFor();
  const selected = () => page.evaluate(() => String(getSelection()));
  const liveHtml = () => page.locator("#live").innerHTML();

  test("it follows a build, and each update leaves what a reload would show", async () => {
    await open(emptyStatus());
    expect(await page.title()).toBe("Preparing · Shardline");
    const reversed = status({ workers: status().workers.reverse().slice(1), events: [] });
    for (
      const next of [
        status(),
        crowdedStatus(),
        reversed,
        status({ job: job({ state: "finished" }) }),
      ]
    ) {
      await change(next);
      const fresh = await page.context().newPage();
      await fresh.goto(server.url);
      expect(await liveHtml()).toBe(await fresh.locator("#live").innerHTML());
      await fresh.close();
    }
    expect(await page.title()).toBe("finished · pets:1.0.0 · Shardline");
    expect(page.url() + await page.content()).not.toContain("sesame");
  });

  test("an opened error keeps its focus and selection, even after it is pushed out", async () => {
    await open(status());
    await page.locator("summary").click();
    await page.$eval(
      "details pre",
      ({ firstChild }) => getSelection().setBaseAndExtent(firstChild, 7, firstChild, 21),
    );
    const newer = event(1, "error", "Another\n  at somewhere");
    for (const events of [[...status().events, newer], [newer], []]) {
      await change(status({ events, now: NOW + changes }));
      expect(await page.locator("details[open] pre").textContent()).toContain("pets.ts:14:11");
      expect(await page.locator("details[open] > summary:focus").count()).toBe(1);
      expect(await selected()).toBe("encode feature");
    }
    await page.keyboard.press("Enter");
    await page.locator("#errors").waitFor({ state: "detached" });
  });

  test("a selection outlasts its row's move, and a selected number waits to change", async () => {
    const workers = (fields) => [worker(1), worker(2), worker(3, fields)];
    await open(status({ workers: workers({ finishedTasks: 777 }) }));
    await page.getByText("777").evaluate(({ firstChild }) =>
      getSelection().setBaseAndExtent(firstChild, 0, firstChild, 3)
    );
    await change(status({ workers: workers({ finishedTasks: 778, slow: true }) }));
    expect(await page.locator("#workers td.name > bdi").allTextContents())
      .toEqual(["node-3", "node-1", "node-2"]);
    expect(await selected()).toBe("777");
    await page.evaluate(() => getSelection().removeAllRanges());
    await page.getByText("778").waitFor();
  });

  test("what is being read stays in place as things are added above it", async () => {
    const joins = (count) =>
      Array.from({ length: count }, (_, i) => event(99 - i, "joined", `number ${i}.`));
    await open({ ...crowdedStatus(), events: joins(60) });
    const top = async (text) => (await page.getByText(text, { exact: true }).boundingBox()).y;
    for (
      const [text, events] of [["node-25", [...joins(60), event(1, "error", "Oh")]], [
        "number 30.",
        joins(70),
      ]]
    ) {
      await page.getByText(text, { exact: true }).evaluate((one) => one.scrollIntoView());
      const before = await top(text);
      await change({ ...crowdedStatus(), events });
      expect(Math.abs(await top(text) - before)).toBeLessThan(2);
    }
  });

  test("a chosen state of workers lasts through updates", async () => {
    await open(crowdedStatus());
    await page.getByRole("link", { name: "lost 1" }).click();
    await page.waitForURL(/state=lost/);
    await change(status());
    expect(await page.locator("#workers td.name > bdi").allTextContents()).toEqual(["node-5"]);
  });

  test("markup from users and workers stays text, when loaded and when updated", async () => {
    await open(statusSaying(MARKUP));
    for (const text of [MARKUP, `${MARKUP}!`]) {
      if (text !== MARKUP) await change(statusSaying(text));
      expect(await page.locator("#bad, [onerror], b, main img, body script").count()).toBe(0);
      for (
        const place of [
          "h1",
          "#failure",
          "#stages",
          "#errors pre",
          ".leases",
          "#counters",
          "#events",
        ]
      ) {
        expect(await page.locator(place).textContent()).toContain(text);
      }
      expect(await page.title()).toContain(text);
    }
  });

  test("it says when the coordinator is gone, keeps the last state, and follows a restart", async () => {
    await open(status(), { tolerate: REFUSED });
    const last = await liveHtml();
    await server.close();
    await notice("The coordinator no longer answers");
    expect(await liveHtml()).toBe(last);
    expect(await page.title()).toStartWith("No answer · 40% Making examples");
    await serve(Number(new URL(server.url).port));
    await change(emptyStatus());
    expect(await page.locator("#notice").textContent()).toBe("");
    expect(await page.title()).toBe("Preparing · Shardline");
  });

  test("a frozen coordinator and a proxy's error page count as no answer", async () => {
    await open(status(), { tolerate: /status of 502/ });
    const thaw = Promise.withResolvers();
    for (const blocked of [() => thaw.promise, (c) => c.html("<h1>Bad gateway</h1>", 502)]) {
      obstacle = blocked;
      await notice("no longer answers");
      expect(await page.locator("h1").textContent()).toBe("pets:1.0.0");
      obstacle = undefined;
      thaw.resolve();
      await change(status());
    }
  });

  test("it says when its token is refused", async () => {
    await open(status(), { tolerate: /status of 401/ });
    obstacle = (c) => c.req.header("X-Requested-With") ? c.json({}, 401) : undefined;
    await notice("another token");
    expect(await page.locator("h1").textContent()).toBe("pets:1.0.0");
  });

  test("on a phone nothing is wider than the screen, and the theme can be switched", async () => {
    await open(status(), { viewport: { width: 340, height: 700 } });
    for (const next of [crowdedStatus(), emptyStatus(), statusSaying("W".repeat(500))]) {
      await change(next);
      const overflows = await page.$$eval(
        "html, .scroller",
        (all) => all.map((one) => one.scrollWidth - one.clientWidth),
      );
      expect(Math.max(...overflows)).toBe(0);
    }
    await page.getByRole("button", { name: "Dark theme" }).click();
    await change(status());
    expect(await page.$eval("body", (body) => getComputedStyle(body).backgroundColor))
      .toBe("rgb(17, 19, 24)");
  });
});
