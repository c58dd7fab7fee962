// The page does not get in the way.

import assert from "node:assert/strict";
import { assemble, choose, download, open, pack, press, program, replace, run, scenario } from "./harness";
import { GUAVA, screenshot, search, select, shows, verdict, write } from "./harness";

const JASMIN = `.class public Pasted
.super java/lang/Object
.method static f(I)V
.limit stack 2
again:
iload_0
ifeq again
HERE
return
.end method
`;

scenario("10: Enter after a whole word starts a line, and a completion replaces its word", async (page) => {
  await write(page, JASMIN);
  await select(page, "HERE");
  await page.keyboard.type("dup");
  await shows(page, ".cm-tooltip-autocomplete", "dup_x1");
  // A list that has only just opened takes no key.
  await page.waitForTimeout(200);
  await page.keyboard.press("Enter");
  await page.keyboard.type("pop");
  await shows(page, ".cm-line", /^dup$/);
  await shows(page, ".cm-line", /^pop$/);

  await write(page, program("fconst_1; pop;"));
  await select(page, "const_1");
  await page.keyboard.press("ArrowLeft");
  await page.keyboard.press("Control+Space");
  await page.locator(".cm-tooltip-autocomplete li", { hasText: "fconst_2" }).click();
  await shows(page, ".cm-line", /^fconst_2; pop;$/);
});

scenario("11: a rejected class downloads, and a notice says what is needed and then goes", async (page) => {
  await write(page, program("iconst_0; ifeq on; fconst_0; ineg; pop; on:"));
  await verdict(page, "VerifyError");
  await download(page, "Download class");
  assert.throws(() => run("java", "-cp", ".", "T"), /VerifyError/);

  await write(page, program("").replace("class T", "class a/b/T"));
  await verdict(page, "Accepted");
  await download(page, "Download class");
  await shows(page, "#notice", "folder a/b");

  await write(page, program("nonsense;"));
  await verdict(page, "No class yet");
  await page.keyboard.press("Shift+Alt+KeyF");
  await shows(page, "#notice", "syntax errors");
  await replace(page, "nonsense", "nop");
  await page.locator("#notice div").waitFor({ state: "detached" });
});

scenario("12: a pasted text gets its name and language, and the page speaks of itself", async (page) => {
  await write(page, JASMIN.replace("HERE\n", ""));
  await shows(page, "#file-name", /^Pasted\.j$/);
  await verdict(page, "Accepted");
  await shows(page, "#flow-panel text", "ifeq again");
  await shows(page, "#flow-panel text", /^again:$/);

  await write(page, program("top: iconst_0; ifeq top;"));
  await shows(page, "#file-name", /^T\.jasm$/);
  await verdict(page, "Accepted");
  await page.getByLabel("Language").selectOption("Jasmin");
  await press(page, "Read it as JASM");
  await verdict(page, "Accepted");

  await page.getByLabel("Compute frames").uncheck();
  await write(page, program("top: iconst_0; ifeq top; new acme/Gone; pop;"));
  await shows(page, "#problems", "“Compute frames”");
  await shows(page, "#problems", "acme/Gone");
  assert.doesNotMatch(await page.locator("#problems").innerText(), /--\w|-cp/);
});

scenario("13: a search shows that it works and reads the classes once, and a long class lists its methods", async (page) => {
  await open(page, GUAVA);
  await page.evaluate(() => {
    const post = Reflect.get(Worker.prototype, "postMessage") as (message: unknown) => void;
    Worker.prototype.postMessage = function (this: Worker, message: { method: string }) {
      post.call(this, message);
      if (message.method !== "search") return;
      const { dataset } = document.body;
      dataset.meanwhile = `${document.querySelector("#found")?.textContent ?? ""} ${document.querySelectorAll("#classes .row").length}`;
      dataset.read = "nothing";
      this.addEventListener("message", ({ data }: MessageEvent<{ progress?: string }>) => (dataset.read = data.progress ?? dataset.read));
    };
  });
  await search(page, "nullToEmpty");
  assert.equal(await page.locator("body").getAttribute("data-meanwhile"), "Searching… 0");
  assert.match((await page.locator("body").getAttribute("data-read")) ?? "", /classes read/);
  await search(page, "padStart");
  assert.equal(await page.locator("body").getAttribute("data-read"), "nothing");

  const long = 'static Method "m&{i}":"()V" { #repeat j in 0..9000 { aconst_null; pop; } return; }';
  assemble("long", `class Long version 55:0 { #repeat i in 0..24 { ${long} } static Method short:"()V" { return; } }`);
  pack("long");
  await open(page, "long.jar");
  await shows(page, "#verdict", "Choose one of its methods");
  await choose(page, "method", /^m3/);
  await shows(page, ".cm-activeLine", "Method m3");
  await verdict(page, "Accepted");
});

scenario("14: keys replace no text, and the focus stays", async (page) => {
  await page.getByLabel("Examples").focus();
  for (const key of ["ArrowDown", "ArrowRight", "End", "h"]) {
    await page.keyboard.press(key);
    await page.keyboard.press("Escape");
  }
  await page.getByLabel("Compute frames").uncheck();
  await page.getByRole("button", { name: "Insert frames and limits" }).first().press("Enter");
  await shows(page, ".cm-line", "stack_frame_type append;");
  await shows(page, "#file-name", "Collatz.jasm");
  assert.ok(await page.evaluate(() => document.activeElement?.matches(".cm-content")));
});

scenario(
  "14: on a narrow page a byte's line comes into view",
  async (page) => {
    await page.getByRole("tab", { name: "Bytes" }).click();
    await page.locator("#byte-list [aria-selected=true]").waitFor();
    await page.locator("#byte-list").press("Home");
    await page.evaluate(() => window.scrollTo(0, document.body.scrollHeight));
    await page.locator("#byte-list .row", { hasText: "major_version" }).click();
    await shows(page, ".cm-activeLine", "class Collatz");
    await page.waitForFunction(() => {
      const line = document.querySelector(".cm-activeLine");
      const box = line?.getBoundingClientRect();
      return box && line?.contains(document.elementFromPoint(box.left + 20, box.top + 5));
    });
    await screenshot(page, "narrow-bytes", false);
    assert.ok(await page.evaluate(() => scrollY > 0 && document.documentElement.scrollWidth <= innerWidth));
  },
  { viewport: { width: 360, height: 740 } },
);
