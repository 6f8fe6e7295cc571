import { afterAll, beforeAll, describe, expect, test } from "bun:test";
import { join } from "node:path";
import fc from "fast-check";
import { specOf } from "../../src/features/feature.ts";
import { leavesOf } from "../../src/features/spec.ts";
import { decodeWav } from "../../src/formats/audio/wav.ts";
import { decodeImage } from "../../src/formats/image/image.ts";
import { listen } from "../../src/platform/http/listen.ts";
import { createApp } from "../../src/serve/app.ts";
import { openCatalogue } from "../../src/serve/catalogue.ts";
import { browserPages, hasChromium } from "../support/browser.ts";
import { start, until } from "../support/command.ts";
import { featureTrees } from "../support/feature_trees.ts";
import { GOLDEN } from "../support/golden.ts";
import { writeDataset } from "../support/reading.ts";
import { SEEDED } from "../support/records.ts";
import { hasShared, scratchFolders } from "../support/scratch.ts";
import { BOX_FORMATS, buildViewerDatasets, MARKUP, TONE } from "./viewer_datasets.ts";

const scratch = scratchFolders();
const appFor = async (dataDir, options) => createApp(await openCatalogue({ dataDir }), options);
let dataDir, app, server;

beforeAll(async () => {
  dataDir = await buildViewerDatasets(scratch());
  app = await appFor(dataDir);
  server = await listen(app, { host: "127.0.0.1", port: 0 });
}, 120_000);
afterAll(() => server?.close());

/** A page's source, and roughly its text. */
async function read(path, from = app) {
  const response = await from.request(path);
  const source = await response.text();
  const text = source.replace(/<[^>]*>/g, " ").replace(/\s+/g, " ").replaceAll("&quot;", '"');
  return { status: response.status, source, text };
}

const media = (kind, name, at, headers) =>
  app.request(`/viewer/${kind}/${name}?at=${encodeURIComponent(JSON.stringify(at))}`, { headers });
const bytesOf = async (response) => new Uint8Array(await response.arrayBuffer());

describe("pages", () => {
  test("the catalogue lists versions, filters them, and says why one is unreadable", async () => {
    const { text, source } = await read("/");
    expect(text).toContain("Small grey ramps.");
    expect(text).toContain("1.0.0 train, test 153 examples");
    expect(text).toMatch(/Cannot be read 1 digits:0\.3\.0 .*dataset_info\.json/);
    expect(source).not.toContain(dataDir);
    const filtered = (await read("/?q=AUDIO")).text;
    expect(filtered).toContain("sounds");
    expect(filtered).not.toContain("photos");
    expect((await read("/", await appFor(scratch()))).text).toContain("deno task build");
  });

  test("a page starts anywhere in a slice, and a start past the end shows the last", async () => {
    const { text } = await read("/viewer/examples/sorted?split=train[75%25:]&start=9998");
    expect(text).toContain("9998 second 39998 9999 second 39999");
    expect(text).not.toContain("39997");
    expect((await read("/viewer/examples/sorted?start=999999")).text).toContain("39950 second");
    expect((await read("/viewer/examples/sorted?split=train[:0]")).text).toContain("No examples");
  });

  test("a wrong address gets a page that says what is wrong", async () => {
    for (
      const [path, status, words] of [
        ["examples/absent", 404, 'No dataset "absent"'],
        ["examples/digits?split=valid", 400, '"valid"'],
        ["examples/digits?start=-1", 400, "start must be a whole number"],
        ["example/digits?index=150", 404, '"train" has 150 examples'],
        ["about/digits:0.3.0", 500, "dataset_info.json"],
        ["nowhere", 404, "Nothing is at"],
      ]
    ) {
      const page = await read(`/viewer/${path}`);
      expect([path, page.status, page.text]).toEqual([
        path,
        status,
        expect.stringContaining(words),
      ]);
      expect(page.source).toContain("<main");
    }
  });

  test("values keep their digits and their kinds", async () => {
    const { text } = await read("/viewer/examples/values");
    for (
      const part of [
        "18446744073709551615",
        " 0.1 ",
        "NaN",
        "-Infinity",
        "null",
        "ff 00 01 3 bytes",
        "class 2900",
        "en cat fr chat fr chatte",
        "1.5 up left",
      ]
    ) expect(text).toContain(part);
  });

  test("what is large is cut visibly, and every page stays small", async () => {
    for (
      const [path, ...cuts] of [
        ["examples/values", "more characters", "shape [300, 300]", "more items"],
        ["example/values", "35,040 more characters", "shape [300, 300]", "more items"],
        ["about/values", "2,960 more"],
        ["charts/values", "10 more", "only the first 100 items"],
        ["examples/wide", "Features 1–40 of 2,000"],
        ["examples/wide?column=1990", "c1999", " 1999 "],
        ["example/wide", "Features 1–200 of 2,000"],
        ["charts/wide", "Features 1–24 of 2,000"],
        ["about/wide", "Features 1–200 of 2,000"],
        ["example/depths", "24 of 100 frames"],
      ]
    ) {
      const { text, source } = await read(`/viewer/${path}`);
      for (const cut of cuts) expect(text).toContain(cut);
      expect(source.length).toBeLessThan(400_000);
    }
  });

  test("an example's page links to all of it as JSON", async () => {
    const { source } = await read("/viewer/example/values?split=train[10:]&index=2");
    const link = /"(\/stream\/[^"]+)"/.exec(source)[1].replaceAll("&amp;", "&");
    const { kind, essay } = await (await fetch(server.url + link)).json();
    expect([kind, essay.length]).toEqual([1200, 75_000]);
  });

  test("a damaged example shows its error among the sound ones, without the host's paths", async () => {
    const { status, text, source } = await read("/viewer/examples/digits:0.1.0?view=table");
    expect(status).toBe(200);
    expect(text).toMatch(/0 low 0 Example 1: .*digits-train.* 2 high 2 3 low 3/);
    expect(source).not.toContain(dataDir);
    expect((await read("/viewer/example/digits:0.1.0?index=1")).text).toContain("digits-train");
    expect((await read("/viewer/charts/digits:0.1.0")).text).toMatch(
      /From 5\d of 150 examples.*could not be read/,
    );
  });

  test("a feature that cannot be decoded is named, and the rest is shown", async () => {
    for (const section of ["examples", "example"]) {
      expect((await read(`/viewer/${section}/digits:0.2.0`)).text).toMatch(
        /decode them: "n".* low/,
      );
    }
    expect((await read("/viewer/about/digits:0.2.0")).text).toContain("Graph cannot be decoded");
  });

  test("charts count a small split, and sample all of a large one that is sorted", async () => {
    const small = (await read("/viewer/charts/digits?split=train[:100]")).text;
    expect(small).toContain("From all 100 examples");
    expect(small).toContain("low 34 34.0% mid 33 33.0% high 33 33.0%");
    expect(small).toContain("95 to 99 5 5.0% min 0 · median 49.5 · mean 49.5 · max 99");
    const large = (await read("/viewer/charts/sorted")).text;
    expect(large).toContain("a sample of 10,000 of 40,000 examples");
    expect(large).toContain("first 7,500 75.0% second 2,500 25.0%");
    const odd = (await read("/viewer/charts/values")).text;
    expect(odd).toContain("10 NaN · 10 -Infinity");
    expect(odd).toContain("max 18446744073709551615");
  });

  test("charts set outliers apart, and count long text, bytes and many classes", async () => {
    const { text, source } = await read("/viewer/charts/skewed");
    expect(text).toMatch(/under 0: 1 10 or more: 1 Counts under 0 1 0.1% 0 109 .* median 5 /);
    expect(source.match(/<rect class="tail"/g)).toHaveLength(2);
    expect(text).toMatch(/long long … 110 10.0% \*w\*1 110 10.0%/);
    expect(text).toContain("ok 1,098 99.8% ff 00 (2 bytes) 2 0.2%");
    expect(text).toMatch(
      / 19 1 0.1% 980 more 20 1 0.1% .* 999 1 0.1% .* 100 more classes, not shown/,
    );
  });

  test("a description is Markdown on its page, and plain text in a subtitle", async () => {
    const { source } = await read("/viewer/about/digits");
    expect(source).toContain('<p class="summary">Small grey ramps.</p>');
    expect(source).toContain("<h3>Digits</h3>");
    expect(source).toContain('<em>grey</em> <a href="https://example.org/ramps">ramps</a>');
    expect((await read("/viewer/example/skewed?index=1")).text).toContain("*w*1");
  });

  test("only a web address becomes a link, and no page holds the token", async () => {
    expect((await read("/viewer/about/digits")).source).toContain(
      'href="https://example.org/digits"',
    );
    expect((await read("/viewer/about/markup")).source).not.toContain('href="javascript');
    const guarded = await appFor(dataDir, { token: "sesame" });
    const headers = { Authorization: "Bearer sesame" };
    const source = await (await guarded.request("/viewer/about/digits", { headers })).text();
    expect(source).toContain("/stream/digits:1.0.0");
    expect(source).not.toContain("sesame");
    expect(source).not.toContain(dataDir);
  });

  test("any tree of features has its pages, and the sounds that they name", async () => {
    await fc.assert(
      fc.asyncProperty(featureTrees, async ({ tree, examples }) => {
        // Such a path is too long for the name of a file of labels.
        fc.pre(leavesOf(specOf(tree)).every(([path]) => path.join().length < 200));
        const folder = scratch();
        await writeDataset(join(folder, "sample/1.0.0"), tree, { train: [examples] });
        const own = await appFor(folder, { log: console.error });
        for (
          const path of [
            "examples/sample",
            "examples/sample?view=table",
            "example/sample",
            "charts/sample",
            "about/sample",
          ]
        ) {
          const { status, source } = await read(`/viewer/${path}`, own);
          expect([path, status]).toEqual([path, 200]);
          expect(source).not.toMatch(/"problem"|undefined|\[object|NaN%/);
          for (const [link] of source.matchAll(/\/viewer\/sound\/[^"]+/g)) {
            expect((await own.request(link.replaceAll("&amp;", "&"))).status).toBe(200);
          }
        }
      }),
      SEEDED,
    );
  });

  test("no query makes the server fail", async () => {
    const name = fc.constantFrom("split", "start", "index", "column", "view", "at", "side");
    const value = fc.oneof(
      fc.string(),
      fc.json(),
      fc.nat(200).map(String),
      fc.constant('["image"]'),
    );
    const section = fc.constantFrom("examples", "example", "charts", "about", "picture", "sound");
    await fc.assert(
      fc.asyncProperty(section, fc.dictionary(name, value), async (section, query) => {
        const { status } = await read(`/viewer/${section}/digits?${new URLSearchParams(query)}`);
        expect([200, 400, 404]).toContain(status);
      }),
      SEEDED,
    );
  });

  test.skipIf(!hasShared)("every kind of feature that TFDS wrote is shown", async () => {
    const zoo = await appFor(join(GOLDEN, "tfrecord"));
    for (const path of ["examples/zoo", "examples/zoo?view=table", "charts/zoo", "about/zoo"]) {
      const { status, source } = await read(`/viewer/${path}`, zoo);
      expect([path, status, source.includes('"problem"')]).toEqual([path, 200, false]);
      expect(source).toContain("naïve bird");
    }
    const { text, source } = await read("/viewer/example/zoo", zoo);
    for (const part of ["9223372036854775807", "18446744073709551573", "Hund", "chatte", "-42"]) {
      expect(text).toContain(part);
    }
    expect(source.match(/class="picture/g)).toHaveLength(6);
  });
});

describe("pictures and sounds", () => {
  test("deep, float and labelled images and frames become visible", async () => {
    const pixels = async (...at) =>
      Array.from(decodeImage(await bytesOf(await media("picture", "depths", at))).data);
    expect(await pixels("deep")).toEqual([0, 128, 255]);
    expect(await pixels("depth")).toEqual([48, 18, 84, 252, 232, 60, 255, 0, 255]);
    expect(await pixels("mask")).toEqual([38, 42, 52, 255, 209, 61, 92, 225, 160]);
    expect(await pixels("clip", 99)).toEqual([198, 198, 198, 198]);
    expect((await read("/viewer/example/depths")).text).toMatch(
      /from -5 \(dark\) to 80.* sky sea sand/,
    );
  });

  test("a picture is sent again only if it has changed", async () => {
    const etag = (await media("picture", "digits", ["image"])).headers.get("ETag");
    expect((await media("picture", "digits", ["image"], { "If-None-Match": etag })).status).toBe(
      304,
    );
    expect((await media("picture", "depths", ["deep"], { "If-None-Match": etag })).status).toBe(
      200,
    );
  });

  test("a path that leads to no picture is not found", async () => {
    for (
      const at of [
        [],
        ["clip"],
        ["clip", 100],
        ["clip", -1],
        ["clip", "length"],
        ["constructor"],
        {},
      ]
    ) {
      expect([at, (await media("picture", "depths", at)).status]).toEqual([at, 404]);
    }
  });

  test("int64 samples play as they were recorded, and a kept file comes in ranges", async () => {
    const { samples } = decodeWav(await bytesOf(await media("sound", "sounds", ["samples"])));
    expect(samples).toEqual(Int16Array.from(TONE));
    const part = await media("sound", "sounds", ["kept"], { Range: "bytes=8-11" });
    expect([part.status, part.headers.get("Content-Type"), await part.text()])
      .toEqual([206, "audio/wav", "WAVE"]);
    expect((await media("sound", "sounds", ["kept"], { Range: "bytes=99999-" })).status).toBe(416);
  });

  test("a kept file that is not audio is only ever a download", async () => {
    const { headers } = await media("sound", "sounds", ["other"]);
    expect(Object.fromEntries(headers)).toMatchObject({
      "content-type": "application/octet-stream",
      "content-disposition": "attachment",
      "x-content-type-options": "nosniff",
    });
  });
});

describe.skipIf(!hasChromium)("in Chromium", () => {
  const pages = browserPages();
  const open = (path, options) => pages(server.url + path, options);
  const TOUR = [
    "/",
    "/viewer/examples/digits",
    "/viewer/examples/values",
    "/viewer/examples/sorted?start=39000",
    "/viewer/example/photos",
    "/viewer/charts/values",
    "/viewer/about/markup",
    "/viewer/about/digits",
    "/viewer/charts/skewed",
    "/viewer/statistics/values",
    "/viewer/example/crowded?index=1",
    "/viewer/examples/digits:0.1.0",
  ];

  test("tiny pictures are decoded, enlarged and crisp", async () => {
    const page = await open("/viewer/examples/digits");
    const pictures = await page.$$eval(
      ".card img",
      (images) =>
        Promise.all(images.map(async (image) => {
          await image.decode();
          return [image.naturalWidth, image.width, getComputedStyle(image).imageRendering];
        })),
    );
    expect(pictures).toEqual(Array(60).fill([8, 112, "pixelated"]));
  });

  test.each([1280, 360])("boxes of every format lie on their object at width %d", async (width) => {
    const page = await open("/viewer/example/photos", { viewport: { width, height: 3000 } });
    const found = await page.$$eval(
      ".picture",
      (pictures) =>
        Promise.all(pictures.map(async (picture) => {
          const image = picture.querySelector("img");
          await image.decode();
          const frame = image.getBoundingClientRect();
          const { x, y, width, height } = picture.querySelector(".box").getBBox();
          const overlay = picture.querySelector(".boxes").getBoundingClientRect();
          const [left, top] = [overlay.x + x - frame.x, overlay.y + y - frame.y];
          const canvas = new OffscreenCanvas(frame.width, frame.height).getContext("2d");
          canvas.drawImage(image, 0, 0, frame.width, frame.height);
          const isWhite = (x, y) => canvas.getImageData(x, y, 1, 1).data[0] > 200;
          return {
            edges: [left, top, width, height].map((size) => Math.round(size * 80 / frame.width)),
            inside: [isWhite(left + 3, top + 3), isWhite(left + width - 3, top + height - 3)],
            outside: [isWhite(left - 3, top - 3), isWhite(left + width + 3, top + height + 3)],
            natural: [image.naturalWidth, image.naturalHeight],
            name: picture.querySelector("text").textContent,
          };
        })),
    );
    expect(found).toEqual(BOX_FORMATS.map(() => ({
      edges: [8, 5, 32, 15],
      inside: [true, true],
      outside: [false, false],
      natural: [576, 360],
      name: "patch",
    })));
  });

  test.each([[0, 2], [1, 0], [2, 0]])(
    "every box of picture %d can be named",
    async (index, fit) => {
      const page = await open(`/viewer/example/crowded?index=${index}`);
      const names = [0, 1, 2, 3].map((i) => `thing ${i}`);
      const inSight = () => page.locator(".tag:visible text").allTextContents();
      expect(await page.locator("figcaption .key").allTextContents()).toEqual(names);
      expect(await inSight()).toHaveLength(fit);
      const { x, y, width, height } = await page.locator(".picture").boundingBox();
      for (const [i, name] of names.entries()) {
        await page.mouse.move(x + width * (i + 0.5) / 4, y + height / 5);
        expect(await inSight()).toEqual([name]);
      }
      await page.mouse.move(0, 0);
      await page.getByRole("img", { name: "thing 3" }).focus();
      await page.keyboard.press("Tab");
      expect(await inSight()).toEqual(["thing 2"]);
    },
  );

  test("a wide table counts the columns out of sight, and a narrow one does not", async () => {
    const page = await open("/viewer/examples/wide");
    const buttons = page.getByRole("button", { name: /more column/ });
    expect(await buttons.allTextContents()).toEqual([expect.stringMatching(/^2\d more columns$/)]);
    await buttons.click();
    await buttons.nth(1).waitFor();
    await page.$eval(".scroller", (scroller) => scroller.scrollTo(1e5, 0));
    await page.locator(".beyond :last-child").waitFor({ state: "hidden" });
    await page.goto(`${server.url}/viewer/examples/sorted`);
    expect(await buttons.count()).toBe(0);
  });

  test("samples and kept files have their duration, and can be sought in", async () => {
    const page = await open("/viewer/example/sounds");
    const played = await page.$$eval(
      "audio",
      (players) =>
        Promise.all(players.map(async (audio) => {
          const event = (name) => new Promise((resolve) => audio.addEventListener(name, resolve));
          if (audio.readyState === 0) await event("loadedmetadata");
          audio.currentTime = 1.5;
          await event("seeked");
          return [audio.duration, audio.currentTime];
        })),
    );
    expect(played).toEqual([[2, 1.5], [2, 1.5]]);
  });

  test("the keyboard alone leads from the catalogue to an example", async () => {
    const page = await open("/");
    const { keyboard } = page;
    const go = (key) => Promise.all([page.waitForEvent("load"), keyboard.press(key)]);
    const tabTo = async (selector) => {
      for (let presses = 0; presses < 40; presses++) {
        await keyboard.press("Tab");
        if (await page.locator(`${selector}:focus`).count() > 0) return;
      }
      throw new Error(`Tab never reached ${selector}`);
    };
    await keyboard.press("/");
    await keyboard.type("grey ramps");
    expect(await page.locator(".entry:visible h2").allTextContents()).toEqual(["digits"]);
    await tabTo(".entry h2 a");
    await go("Enter");
    await go("ArrowRight");
    await go("ArrowRight");
    await go("ArrowLeft");
    expect(new URL(page.url()).search).toBe("?split=train&start=60");

    await tabTo(".skip");
    expect((await page.locator(".skip").boundingBox()).y).toBeGreaterThanOrEqual(0);
    await keyboard.press("Enter");
    await keyboard.press("Tab");
    expect(await page.$eval("main :focus", (link) => getComputedStyle(link).outline))
      .toContain("solid 2px");
    await tabTo("[name=start]");
    await keyboard.type("14");
    // In a field, an arrow moves the caret.
    await keyboard.press("ArrowLeft");
    await keyboard.type("0");
    await go("Enter");
    await tabTo(".card a");
    await go("Enter");
    await go("ArrowRight");
    expect(await page.title()).toStartWith("Example 105 ");
  });

  test("a snippet is chosen by keyboard and copied", async () => {
    const permissions = ["clipboard-read", "clipboard-write"];
    const page = await open("/viewer/about/digits?split=test[:2]", { permissions });
    await page.focus("[name=language]");
    for (const key of ["ArrowLeft", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
    await page.getByText("Copied").waitFor();
    expect(await page.evaluate(() => navigator.clipboard.readText()))
      .toBe(`deno task cat ${server.url}/files/digits/1.0.0 \\\n  --split 'test[:2]' --limit 5`);
  });

  test("the theme follows the system until one is chosen, which is kept", async () => {
    const page = await open("/", { colorScheme: "dark" });
    const ground = () => page.$eval("body", (body) => getComputedStyle(body).backgroundColor);
    expect(await ground()).toBe("rgb(17, 19, 24)");
    await page.getByRole("button", { name: "Dark theme", pressed: true }).click();
    await page.reload();
    expect(await ground()).toBe("rgb(247, 248, 250)");
  });

  test("on a phone no page is wider than the screen, and all text has contrast in both themes", async () => {
    const page = await open("/", { viewport: { width: 340, height: 700 } });
    for (const path of TOUR) {
      await page.goto(server.url + path);
      expect([path, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([
        path,
        340,
      ]);
      for (const colorScheme of ["light", "dark"]) {
        await page.emulateMedia({ colorScheme });
        expect(await page.evaluate(leastContrast)).toBeGreaterThanOrEqual(4.5);
      }
    }
  });

  test("markup in data, metadata and addresses shows as text", async () => {
    const page = await open("/", { tolerate: /status of 40[04]/ });
    const given = encodeURIComponent(MARKUP);
    for (
      const path of [
        "/",
        `/?q=${given}`,
        ...["examples", "example", "charts", "statistics", "about"].map((section) =>
          `/viewer/${section}/markup`
        ),
        "/viewer/examples/markup?view=table",
        `/viewer/examples/markup?column=${given}`,
        `/viewer/examples/markup?split=${given}`,
        `/viewer/about/digits?split=${given}`,
        `/viewer/examples/${given}`,
      ]
    ) {
      await page.goto(server.url + path);
      expect(await page.locator("#bad, [onerror], b, i, body script").count()).toBe(0);
      const text = await page.evaluate(() =>
        document.body.innerText + document.querySelector("input")?.value
      );
      expect([path, text]).toEqual([path, expect.stringContaining("<img src=x onerror=alert(1)>")]);
    }
  });

  test("a picture that fails only when it is decoded is replaced by the reason", async () => {
    const page = await open("/viewer/examples/torn", { tolerate: /status of 500/ });
    expect(await page.locator(".card .problem").textContent()).toContain("PNG cannot be decoded");
    expect(await page.locator(".card img").count()).toBe(1);
  });

  test("under Deno, a token in the first address lets pictures load too", async () => {
    const args = ["serve", "--data_dir", dataDir, "--port", "0", "--token", "sesame"];
    const { child, output, done } = start("deno", scratch(), args);
    try {
      await until(() => output.stdout.includes("\n") || child.exitCode !== null);
      const [url] = /http:\S+\//.exec(output.stdout);
      const page = await pages(`${url}viewer/examples/markup?token=sesame`);
      await page.$eval(".card img", (image) => image.decode());
      expect(await page.$eval(".card", (card) => getComputedStyle(card).borderRadius)).toBe("8px");
      expect(page.url() + await page.content()).not.toContain("sesame");
      await page.close();
    } finally {
      child.kill();
      await done;
    }
  });

  test("pages turn without scripts", async () => {
    const page = await open("/viewer/examples/sorted", { javaScriptEnabled: false });
    await page.getByRole("link", { name: "Last" }).first().click();
    expect(await page.locator("tbody td").last().textContent()).toContain("39999");
  });
});

/** WCAG's ratio for the faintest text of the page. It runs in the browser. */
function leastContrast() {
  const lightness = (colour) => {
    const [red, green, blue] = colour.match(/[\d.]+/g).map((byte) =>
      ((byte / 255 + 0.055) / 1.055) ** 2.4
    );
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
  };
  const ground = (element) => {
    const colour = getComputedStyle(element).backgroundColor;
    return colour === "rgba(0, 0, 0, 0)" ? ground(element.parentElement) : colour;
  };
  const written = [...document.querySelectorAll("body :not(svg *)")].filter((element) =>
    [...element.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.data.trim())
  );
  return Math.min(...written.map((element) => {
    const ratio = lightness(getComputedStyle(element).color) / lightness(ground(element));
    return Math.max(ratio, 1 / ratio);
  }));
}
