// The site as a whole: the examples, the panels, and a patch from start to end.

import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import type { Page } from "playwright-core";
import { GUAVA, browser, download, drop, files, folder, isFirefox, program, run, scenario, screenshot, select, shows, verdict, write } from "./harness";

void test("the site is at most 2 MB gzipped", (context) => {
  const size = [...files.values()].reduce((sum, bytes) => sum + gzipSync(bytes).length, 0);
  context.diagnostic(`${size} bytes`);
  assert.ok(size <= 2_000_000);
});

scenario("a type error is found at its line and mended, and java runs the class", async (page) => {
  await page.getByLabel("Examples").selectOption("A type error");
  await verdict(page, "VerifyError");
  await shows(page, "#problems .error", "Line 10");
  await shows(page, ".cm-lintRange-error", "iadd");
  await shows(page, "#stack", /^int.*String$/);
  await screenshot(page, "error");

  await select(page, 'ldc String "one"');
  await page.keyboard.insertText("bipush 41");
  await verdict(page, "Accepted");
  await select(page, "pop;");
  await page.keyboard.insertText('getstatic java/lang/System.out:"Ljava/io/PrintStream;"; swap; invokevirtual java/io/PrintStream.println:"(I)V";');
  assert.equal(await download(page, "Download class"), "Invalid.class");
  assert.equal(run("java", "-cp", ".", "Invalid"), "42");
});

scenario("every example has its verdict and its colours", async (page) => {
  for (const title of (await page.locator("#examples option").allTextContents()).slice(1)) {
    await page.getByLabel("Examples").selectOption(title);
    await verdict(page, title === "A type error" ? "VerifyError" : "Accepted");
    await page.locator(".t-keyword").first().waitFor();
    await page.locator(".t-comment").first().waitFor();
    if (title !== "A type error") assert.equal(await page.locator("#problems li").count(), 0, title);
    await screenshot(page, title.replace(/\W.*/, ""));
  }
  await page.getByLabel("Examples").selectOption("Jasmin: recursion");
  await shows(page, "#stack", "intint");
  await download(page, "Download class");
  assert.equal(run("java", "-cp", ".", "Factorial"), "3628800");
});

scenario("the verdict follows the release, and an unknown class leaves it undecided", async (page) => {
  await write(page, program(""));
  await verdict(page, "Accepted");
  await page.getByLabel("Java release").selectOption("8");
  await verdict(page, "UnsupportedClassVersionError");
  await page.getByLabel("Java release").selectOption("21");
  const thrown = (name: string) => program(`iconst_0; ifeq on; aconst_null; checkcast ${name}; athrow; on:`);
  await write(page, thrown("java/io/EOFException"));
  await verdict(page, "Accepted");
  await write(page, thrown("java/util/ArrayList"));
  await verdict(page, "VerifyError");
  await write(page, thrown("acme/Oops"));
  await verdict(page, "Undecided");
});

scenario("hover, completion and the quick fix", async (page) => {
  await page.locator(".t-mnemonic", { hasText: "imul" }).hover();
  await shows(page, ".hover", /stack: +\[int, int\]/);
  await screenshot(page, "hover");

  await page.getByLabel("Compute frames").uncheck();
  await page.getByRole("button", { name: "Insert frames and limits" }).first().click();
  await shows(page, ".cm-line", "stack_frame_type append;");

  await page.getByLabel("Compute frames").check();
  await write(page, program("/* 😀é */ HERE;"));
  await select(page, "HERE");
  await page.keyboard.type("invokestatic java/util/stream/Stream.emp");
  await shows(page, ".cm-tooltip-autocomplete [aria-selected]", "empty");
  await screenshot(page, "completion");
  await page.locator(".cm-tooltip-autocomplete [aria-selected]").click();
  await shows(page, ".cm-line", '/* 😀é */ invokestatic InterfaceMethod java/util/stream/Stream.empty:"()Ljava/util/stream/Stream;";');
  await download(page, "Download class");
  run("java", "-cp", ".", "T");
});

scenario("bytes and blocks lead to their lines, and back", async (page) => {
  await page.locator("#flow-panel [data-pc='2']").click();
  await shows(page, ".cm-activeLine", "if_icmpeq done");
  await page.locator("#flow-panel [data-pc='2'].current").waitFor();

  await page.getByRole("tab", { name: "Flow" }).press("ArrowRight");
  await select(page, "iinc");
  await shows(page, "#byte-list [aria-selected=true]", /84 01 01.*iinc/);
  await page.locator("#byte-list .row", { hasText: "idiv" }).click();
  await shows(page, ".cm-activeLine", "idiv");
  await screenshot(page, "bytes");
  await page.keyboard.press("Home");
  await shows(page, "#byte-list [aria-selected=true]", /ca fe ba be.*magic/);
  await shows(page, ".cm-activeLine", "class Collatz");

  await page.getByLabel("Examples").selectOption("JCOD: byte by byte");
  await page.locator("#byte-list .row", { hasText: "major_version" }).click();
  await shows(page, ".cm-activeLine", "52; // major_version");
});

scenario("the text survives a reload, and a link carries it", async (page) => {
  await write(page, program("// mine é😀"));
  await page.reload();
  await shows(page, ".cm-line", "// mine é😀");
  await page.getByRole("button", { name: "Copy link" }).click();
  await page.waitForURL(/#source=/);
  const other = await browser.newPage();
  await other.goto(page.url());
  await shows(other, ".cm-line", "// mine é😀");
  await other.goto(page.url().slice(0, -20));
  await shows(other, "#notice", "cut short");
  await other.close();
});

scenario("a method of a dropped jar is patched, and java runs the jar", async (page) => {
  mkdirSync(join(folder, "app"));
  writeFileSync(join(folder, "app/note.txt"), "kept");
  writeFileSync(
    join(folder, "Shop.java"),
    `package shop;
     public class Shop { public static void main(String[] a) { System.out.println(new Till().total(2)); } }
     class Till { private int price = 21; int total(int count) { return count > 0 ? count + price : 0; } }`,
  );
  run("javac", "-g", "-d", "app", "Shop.java");
  run("jar", "-cfe", "old.jar", "shop.Shop", "-C", "app", ".");
  await drop(page, "shop.jar", readFileSync(join(folder, "old.jar")));
  await shows(page, "#found", "2 classes");
  await page.getByLabel("Search the classes").fill("total");
  await page.locator("#classes .method", { hasText: "total" }).click();
  await shows(page, ".cm-line", "iadd");

  await select(page, "iadd");
  await page.keyboard.insertText("fmul");
  await shows(page, "#problems .error", "float");
  await page.getByRole("button", { name: "Download jar" }).click();
  await shows(page, "#notice .error", "not in the file yet");
  await select(page, "fmul");
  await page.keyboard.insertText("imul");
  await verdict(page, "Accepted");
  assert.equal(await download(page, "Download jar"), "shop.jar");
  assert.equal(run("java", "-jar", "shop.jar"), "42");
  assert.equal(run("jar", "-tf", "shop.jar"), run("jar", "-tf", "old.jar"));

  // A whole class comes back with its own bytes.
  await page.getByLabel("Search the classes").fill("shop.Shop");
  await shows(page, "#found", "1 result");
  await page.keyboard.press("Enter");
  await shows(page, "#file-name", "Shop.jasm");
  await download(page, "Download class");
  assert.deepEqual(readFileSync(join(folder, "Shop.class")), readFileSync(join(folder, "app/shop/Shop.class")));
});

scenario("Guava opens without blocking the page", async (page) => {
  // The page must run a task of its own while a search through every class is under way.
  await page.evaluate(() => {
    const post = Reflect.get(Worker.prototype, "postMessage") as (message: unknown) => void;
    Worker.prototype.postMessage = function (this: Worker, message: { method: string }) {
      post.call(this, message);
      if (message.method !== "search") return;
      let isAnswered = false;
      this.addEventListener("message", () => (isAnswered = true), { once: true });
      setTimeout(() => isAnswered || (document.body.dataset.free = "yes"));
    };
  });
  await page.locator("#picker").setInputFiles(GUAVA);
  await shows(page, "#found", /^\d,\d{3} classes$/);
  assert.ok((await page.locator("#classes .row").count()) < 100);
  await page.getByLabel("Search the classes").fill("nullToEmpty");
  await page.locator("#classes .method", { hasText: "Strings" }).click();
  await shows(page, ".cm-line", "Method nullToEmpty");
  await verdict(page, "Accepted");
  assert.equal(await page.locator("body").getAttribute("data-free"), "yes");

  await page.getByLabel("Search the classes").fill("base.Str");
  await page.locator("#classes .class", { hasText: /^Strings/ }).first().click();
  await page.locator("#classes .method", { hasText: "padStart" }).click();
  await page.locator(".t-mnemonic", { hasText: "if_icmp" }).first().click();
  await page.locator("#flow-panel .current").waitFor();
  await screenshot(page, "jar");
});

scenario("a damaged file gives a message, and names stay text", async (page) => {
  await drop(page, "cut.jar", readFileSync(GUAVA).subarray(0, 5000));
  await shows(page, "#notice .error", "cut.jar");
  await drop(page, "picture.png", Buffer.from([0x89, 0x50, 0, 0, 1]));
  await shows(page, "#notice .error", "not a class, a jar or a source");
  await drop(page, "long.jasm", Buffer.alloc(5 << 20, " "));
  await shows(page, "#notice .error", "more than 4 MiB");
  await shows(page, ".cm-line", "class Collatz");

  const markup = "<img src=x onerror=alert(1)>";
  await write(page, `class "${markup}" version 55:0 { static Method "${markup}":"()V" { ldc "</text>${markup}"; pop; return; } }`);
  await select(page, "pop");
  await shows(page, "#flow-panel text", markup);
  const bytes = readFileSync(join(folder, await download(page, "Download class")));
  await drop(page, "odd.class", bytes);
  await shows(page, "#classes .method", markup);
  assert.equal(await page.locator("main img").count(), 0);

  await drop(page, "cut.class", bytes.subarray(0, 60));
  await verdict(page, "ClassFormatError");
  await shows(page, "#file-name", ".jcod");
});

scenario("a UTF-16 source with CRLF opens as any other", async (page) => {
  await drop(page, "T.jasm", Buffer.from(`\uFEFF${program("// é\nfconst_0; ineg;")}`.replaceAll("\n", "\r\n"), "utf16le"));
  await shows(page, "#problems .error", "Line 4");
});

// Playwright cannot set the colour scheme of a stock Firefox.
for (const colorScheme of isFirefox ? (["light"] as const) : (["light", "dark"] as const)) {
  const steps = async (page: Page) => {
    await page.locator("#flow-panel svg").waitFor();
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    await screenshot(page, `narrow-${colorScheme}`);
    await page.setViewportSize({ width: 1360, height: 820 });
    await screenshot(page, `wide-${colorScheme}`);
    const red = await page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
    assert.equal(red < 128, colorScheme === "dark");

    // The Tab key reaches everything, and the editor does not keep it.
    const reached = new Set<string>();
    for (let presses = 0; presses < 16; presses += 1) {
      await page.keyboard.press("Tab");
      reached.add(await page.evaluate(() => document.activeElement?.closest("[id]")?.id ?? ""));
    }
    for (const id of ["examples", "open", "download", "editor", "release", "flow-tab"]) assert.ok(reached.has(id), id);
  };
  scenario(`a narrow window, ${colorScheme}`, steps, { colorScheme, viewport: { width: 390, height: 800 } });
}
