// No text is lost.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { assemble, choose, download, folder, network, open, pack, press, program, replace, scenario } from "./harness";
import { screenshot, shows, site, verdict, write } from "./harness";

/** What the first release that had a playground stored, and its link to the same. Neither may change. */
const FIRST_STORED = String.raw`{"name":"Old.j","text":".class public Old\n.super java/lang/Object\n; é😀 kept\n","release":11,"auto":true}`;
const FIRST_LINK = "#source=eJwFwcENAiEQBdBWyD8TNnvFImiAyyw7MeKIBAZjYjaxDG-ercOGtoR974VCN4ZHkNVlWCg_FR4uCfVu6ljkkkyQNRbXR-VmMj1oEirnKSyZk8ZyMv_f_v28zZWrxgKLxsLUGX6eLWjoHV7b4O0APYUnDg";

async function showsFirstText(page: Page): Promise<void> {
  await verdict(page, "Accepted");
  await shows(page, "#file-name", "Old.j");
  assert.deepEqual(await page.locator(".cm-line").allTextContents(), [".class public Old", ".super java/lang/Object", "; é😀 kept", ""]);
  await shows(page, "#verdict", "Java 11");
  assert.equal(await page.getByLabel("Java release").inputValue(), "11");
  assert.ok(await page.getByLabel("Compute frames").isChecked());
}

async function newTab(page: Page, address = site): Promise<Page> {
  const tab = await page.context().newPage();
  await tab.goto(address);
  return tab;
}

scenario("the first release's link and stored text open whole", async (page) => {
  await showsFirstText(await newTab(page, site + FIRST_LINK));
  await page.evaluate((json) => localStorage.setItem("classforge.source", json), FIRST_STORED);
  const tab = await newTab(page);
  await showsFirstText(tab);
  await replace(tab, "kept", "changed");
  await press(tab, "Your texts");
  await tab.locator("#text-list .go", { hasText: "kept" }).click();
  await showsFirstText(tab);
});

scenario("7: each tab keeps its own text, and a closed tab's text can be opened again", async (page) => {
  await write(page, program("// first tab"));
  const second = await newTab(page);
  await replace(second, "first tab", "second tab");
  await second.getByLabel("Compute frames").uncheck();
  await page.bringToFront();
  await page.reload();
  await shows(page, ".cm-line", "// first tab");
  assert.ok(await page.getByLabel("Compute frames").isChecked());
  await replace(page, "first tab", "first tab again");
  await second.close();

  await press(page, "Your texts");
  assert.equal(await page.locator("#text-list li").count(), 2);
  await screenshot(page, "texts");
  await page.locator("#text-list .go", { hasText: "second tab" }).click();
  await shows(page, ".cm-line", "// second tab");
  await press(page, "Your texts");
  await page.locator("#text-list li", { hasText: "first tab again" }).getByRole("button", { name: "Delete" }).click();
  await page.locator("#text-list li", { hasText: "first tab again" }).waitFor({ state: "detached" });
});

scenario("8: a replacement is asked about, and can be undone", async (page, { questions }) => {
  await write(page, program("// mine"));
  await shows(page, "#file-name", "T.jasm");
  await press(page, "Copy link");
  await page.waitForFunction(() => location.hash !== "");
  await page.reload();
  await verdict(page, "Accepted");
  await page.getByLabel("Examples").selectOption("Jasmin: recursion");
  await shows(page, "#file-name", "Factorial.j");
  assert.equal(questions.length, 1);
  await press(page, "Undo");
  await shows(page, ".cm-line", "// mine");
  await shows(page, "#file-name", "T.jasm");
  await verdict(page, "Accepted");

  await page.getByLabel("Examples").selectOption("A lambda");
  await shows(page, "#file-name", "Lambda.jasm");
  await page.locator(".cm-content").press("ControlOrMeta+z");
  await page.reload();
  await shows(page, ".cm-line", "// mine");
});

scenario("8: an edit that a jar has kept can be undone", async (page) => {
  await write(page, program("// mine"));
  assemble("undo", 'class A version 55:0 { static Method f:"()I" { bipush 11; ireturn; } static Method g:"()I" { bipush 22; ireturn; } }');
  pack("undo");
  const original = readFileSync(join(folder, "undo.jar"));
  await open(page, "undo.jar");
  await choose(page, "method", /^f/);
  await shows(page, ".cm-activeLine", "Method f");
  await replace(page, "11", "33");
  await choose(page, "method", /^g/);
  await shows(page, "#notice", "replaced method A.f:()I");
  await replace(page, "22", "44");
  await press(page, "Undo edit");
  await shows(page, ".cm-line", /bipush\s+22/);
  await shows(page, "#classes .changed", "A");
  await press(page, "Undo edit");
  await shows(page, ".cm-line", /bipush\s+11/);
  await download(page, "Download jar");
  assert.deepEqual(readFileSync(join(folder, "undo.jar")), original);
  await page.locator(".cm-content").press("ControlOrMeta+z");
  await shows(page, ".cm-line", /bipush\s+33/);
  await page.locator("#close").click();
  await shows(page, ".cm-line", "// mine");
});

scenario("9: the text is there before the module is, and if that never comes", async (page, { faults }) => {
  await write(page, program("// saved"));
  let arrive: (value: unknown) => void = () => undefined;
  const arrival = new Promise((resolve) => (arrive = resolve));
  network.beforeModule = () => arrival;
  await page.reload({ waitUntil: "domcontentloaded" });
  await shows(page, "[data-state=loading] .cm-line", "// saved");
  await page.locator(".cm-content").focus();
  await page.keyboard.type("/* early */");
  arrive(undefined);
  await verdict(page, "Accepted");

  network.beforeModule = () => Promise.reject(new Error());
  await page.reload();
  await shows(page, "#verdict", "could not load classforge.wasm");
  await shows(page, ".cm-content", /early.*saved/);
  network.beforeModule = () => Promise.resolve();
  await page.locator(".cm-content").press("Space");
  await verdict(page, "Accepted");
  assert.deepEqual(faults.splice(0).filter((fault) => !fault.includes("503")), []);
});
