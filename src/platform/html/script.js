// Extras for the browser. Every page works without them.

const root = document.documentElement;
root.classList.add("has-script");

/** Accessing localStorage throws if the user has disabled it. */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

const chosenTheme = withStorage((storage) => storage.getItem("theme"));
if (chosenTheme) root.dataset.theme = chosenTheme;

function setUpTheme(button) {
  const system = () => matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const isDark = () => (root.dataset.theme ?? system()) === "dark";
  button.ariaPressed = String(isDark());
  button.addEventListener("click", () => {
    const theme = root.dataset.theme = isDark() ? "light" : "dark";
    button.ariaPressed = String(isDark());
    // Choosing the system's theme goes back to following the system.
    withStorage((storage) =>
      theme === system() ? storage.removeItem("theme") : storage.setItem("theme", theme)
    );
  });
}

function setUpCopy(button) {
  button.addEventListener("click", async () => {
    const code = button.parentElement.querySelector("pre");
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = "Copied";
    } catch {
      // A page that is served over plain HTTP to another machine has no clipboard.
      getSelection().selectAllChildren(code);
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    }
    setTimeout(() => button.textContent = "Copy", 2000);
  });
}

function setUpFilter(input) {
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/);
    for (const row of document.querySelectorAll("[data-words]")) {
      row.hidden = !words.every((word) => row.dataset.words.includes(word));
    }
    const found = document.querySelector("[data-words]:not([hidden])");
    document.querySelector("#no-match").hidden = found !== null;
  });
}

/**
 * Two buttons above a wide table show how many columns are hidden on each side, and scroll to them.
 */
function setUpBeyond(bar) {
  const scroller = bar.nextElementSibling;
  const [corner, ...heads] = scroller.querySelector("tr").cells;
  const [earlier, later] = bar.children;
  const view = () => [corner.getBoundingClientRect().right, scroller.getBoundingClientRect().right];
  const update = () => {
    const [left, right] = view();
    const places = heads.map((head) => head.getBoundingClientRect());
    const show = (button, { length }) => {
      button.textContent = `${length} more column${length === 1 ? "" : "s"}`;
      button.disabled = length === 0;
    };
    show(earlier, places.filter((place) => place.left < left - 1));
    show(later, places.filter((place) => place.right > right + 1));
    bar.hidden = earlier.disabled && later.disabled;
  };
  const step = () => 0.8 * (view()[1] - view()[0]);
  earlier.addEventListener("click", () => scroller.scrollBy(-step(), 0));
  later.addEventListener("click", () => scroller.scrollBy(step(), 0));
  scroller.addEventListener("scroll", update);
  addEventListener("resize", update);
  update();
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("button.theme").forEach(setUpTheme);
  document.querySelectorAll("button.copy").forEach(setUpCopy);
  document.querySelectorAll("input[data-filter]").forEach(setUpFilter);
  document.querySelectorAll(".beyond").forEach(setUpBeyond);
});

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (event.altKey || event.ctrlKey || event.metaKey || target.closest("input, audio")) return;
  if (key === "/") {
    const input = document.querySelector("input[type=search]");
    if (input) event.preventDefault();
    return input?.select(), input?.focus();
  }
  const scrolled = target.closest(".scroller, pre");
  if (event.shiftKey || scrolled?.scrollWidth > scrolled?.clientWidth) return;
  const relation = { ArrowLeft: "prev", ArrowRight: "next" }[key];
  if (relation) document.querySelector(`a[rel=${relation}]`)?.click();
});

// Play only one audio clip at a time.
document.addEventListener("play", ({ target }) => {
  for (const audio of document.querySelectorAll("audio")) if (audio !== target) audio.pause();
}, true);

// Some image damage is found only by decoding, after the page is sent. Show the server's error.
document.addEventListener("error", async ({ target }) => {
  const image = target.closest?.(".picture");
  if (!image) return;
  const reason = await fetch(target.src).then((response) => response.json()).catch(() => ({}));
  const problem = document.createElement("p");
  problem.className = "problem";
  problem.textContent = reason.error ?? "The image could not be loaded";
  image.replaceWith(problem);
}, true);
