// Serves the built site, and drives it in the browser that BROWSER names: chromium, or firefox.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { dirname, extname, join, resolve } from "node:path";
import { after, test } from "node:test";
import { type BrowserContextOptions, type Page, chromium, firefox } from "playwright-core";

export const GUAVA = process.env.GUAVA ?? "/usr/share/java/guava.jar";
export const COMMONS_LANG = process.env.COMMONS_LANG ?? "/usr/share/java/commons-lang3.jar";
export const CLASSFORGE = resolve(process.env.CLASSFORGE ?? "../target/debug/classforge");
const TYPES: Record<string, string> = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml" };

export const files = new Map(readdirSync("dist").map((name) => [`/${name}`, readFileSync(join("dist", name))]));

/** A test can have the server hold back the module, or fail to give it. */
export const network = { beforeModule: (): Promise<unknown> => Promise.resolve() };

const server = createServer((request, response) => {
  const path = request.url === "/" ? "/index.html" : (request.url ?? "");
  const answer = () => {
    const headers = { "content-type": TYPES[extname(path)] ?? "application/octet-stream", "cache-control": "no-store" };
    response.writeHead(files.has(path) ? 200 : 404, headers).end(files.get(path));
  };
  if (path.endsWith(".wasm")) network.beforeModule().then(answer, () => response.writeHead(503).end());
  else answer();
});
await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
export const site = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;

function onPath(...names: string[]): string {
  return execFileSync("sh", ["-c", names.map((name) => `command -v ${name}`).join(" || ")], { encoding: "utf8" }).trim();
}

/** Playwright 1.66 sends a command that Firefox 153 lacks, so package.json names an older one. */
function launchFirefox() {
  // Its own services go to a proxy that is this server, which has nothing for them.
  const firefoxUserPrefs = {
    "network.proxy.type": 1,
    "network.proxy.http": "127.0.0.1",
    "network.proxy.http_port": (server.address() as AddressInfo).port,
    "network.proxy.ssl": "127.0.0.1",
    "network.proxy.ssl_port": (server.address() as AddressInfo).port,
    "network.proxy.failover_direct": false,
    "network.proxy.allow_bypass": false,
    "network.captive-portal-service.enabled": false,
    "network.connectivity-service.enabled": false,
    "network.dns.disablePrefetch": true,
    "network.trr.mode": 5,
  };
  return firefox.launch({ channel: "moz-firefox", executablePath: process.env.FIREFOX ?? onPath("firefox-esr", "firefox"), firefoxUserPrefs });
}

function launchChromium() {
  const args = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"];
  return chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath("chromium"), args });
}

export const isFirefox = process.env.BROWSER === "firefox";
export const browser = await (isFirefox ? launchFirefox() : launchChromium());
export const folder = mkdtempSync(join(tmpdir(), "playground-"));

after(async () => {
  await browser.close();
  server.close();
  server.closeAllConnections();
  rmSync(folder, { recursive: true });
});

export function run(program: string, ...args: string[]): string {
  return execFileSync(program, args, { cwd: folder, encoding: "utf8", stdio: "pipe" }).trim();
}

/** What a test sees of the browser's own questions, each of which is answered with yes. */
export interface Visit {
  questions: string[];
  /** Anything in it fails the test. */
  faults: string[];
}

/** Each test has a new profile, and fails on a script's error or on a request for anything but the site. */
export function scenario(name: string, steps: (page: Page, visit: Visit) => Promise<void>, options: BrowserContextOptions = {}): void {
  void test(name, { timeout: 600_000 }, async () => {
    const context = await browser.newContext({ viewport: { width: 1360, height: 820 }, ...options });
    context.setDefaultTimeout(Number(process.env.PATIENCE ?? 90) * 1000);
    const page = await context.newPage();
    const visit: Visit = { questions: [], faults: [] };
    page.on("pageerror", (error) => visit.faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && visit.faults.push(message.text()));
    context.on("dialog", (dialog) => {
      visit.questions.push(dialog.message());
      void dialog.accept();
    });
    context.on("request", (request) => {
      if (request.method() !== "GET" || !request.url().replace("blob:", "").startsWith(site)) visit.faults.push(request.url());
    });
    try {
      await page.goto(site);
      await verdict(page, "Accepted");
      await steps(page, visit);
      assert.deepEqual(visit.faults, []);
    } catch (error) {
      await screenshot(page, `failure-${name.replace(/\W+/g, "-").slice(0, 30)}`);
      throw error;
    } finally {
      network.beforeModule = () => Promise.resolve();
      await context.close();
    }
  });
}

export async function screenshot(page: Page, name: string, fullPage = true): Promise<void> {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage });
}

export async function shows(page: Page, selector: string, text: string | RegExp): Promise<void> {
  await page.locator(selector).filter({ hasText: text }).first().waitFor();
}

export async function verdict(page: Page, title: string): Promise<void> {
  await shows(page, "[data-state=ready] #verdict strong", title);
}

export async function press(page: Page, button: string): Promise<void> {
  await page.getByRole("button", { name: button, exact: true }).first().click();
}

/** Pastes over what is selected. */
export async function paste(page: Page, text: string): Promise<void> {
  await page.locator(".cm-content").evaluate((editor, text) => {
    const event = new Event("paste", { bubbles: true, cancelable: true });
    editor.dispatchEvent(Object.assign(event, { clipboardData: { getData: () => text } }));
  }, text);
}

export async function write(page: Page, text: string): Promise<void> {
  await page.locator(".cm-content").focus();
  await page.keyboard.press("ControlOrMeta+a");
  await paste(page, text);
}

/** Selects the first occurrence of a text, by the keyboard. */
export async function select(page: Page, text: string): Promise<void> {
  await shows(page, "[data-state=ready] .cm-content", /./);
  await page.locator(".cm-content").focus();
  await page.keyboard.press("ControlOrMeta+Home");
  await page.keyboard.press("ControlOrMeta+f");
  await page.keyboard.type(text);
  await page.keyboard.press("Enter");
  await page.keyboard.press("Escape");
}

export async function replace(page: Page, old: string, text: string): Promise<void> {
  await shows(page, ".cm-line", old);
  await select(page, old);
  await paste(page, text);
}

/** Playwright hears of no download in a stock Firefox, so there the file is taken from the link that the page clicks. */
async function catchDownload(page: Page, button: string): Promise<string> {
  const caught = await page.evaluateHandle(() => {
    const file = new Promise<{ name: string; bytes: number[] }>((resolve) => {
      let blob = new Blob();
      URL.createObjectURL = (given) => {
        blob = given as Blob;
        return "";
      };
      HTMLAnchorElement.prototype.click = function (this: HTMLAnchorElement) {
        void blob.arrayBuffer().then((buffer) => resolve({ name: this.download, bytes: [...new Uint8Array(buffer)] }));
      };
    });
    return { file };
  });
  await press(page, button);
  const { name, bytes } = await caught.evaluate(({ file }) => file);
  const plainName = name.replace(/[<>]/g, "_");
  put(plainName, Buffer.from(bytes));
  return plainName;
}

export async function download(page: Page, button: string): Promise<string> {
  if (isFirefox) return catchDownload(page, button);
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, button)]);
  await file.saveAs(join(folder, file.suggestedFilename()));
  return file.suggestedFilename();
}

export async function drop(page: Page, name: string, bytes: Buffer): Promise<void> {
  await page.locator(".cm-content").evaluate(
    (editor, { name, base64 }) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], name));
      editor.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    },
    { name, base64: bytes.toString("base64") },
  );
}

/** Opens a jar, and waits for its first class. */
export async function open(page: Page, path: string): Promise<void> {
  await page.locator("#picker").setInputFiles(resolve(folder, path));
  await shows(page, "#archive-name", path.replace(/.*\//, ""));
  await shows(page, "#found", /class/);
  await shows(page, "[data-state=ready] #verdict", /^(?!.*Choose a class)/);
}

export async function search(page: Page, query: string): Promise<void> {
  await page.getByLabel("Search the classes").fill(query);
  await shows(page, "#found", /\d (result|class)/);
}

export async function choose(page: Page, kind: string, text: string | RegExp): Promise<void> {
  await page.locator(`#classes .${kind}`, { hasText: text }).first().click();
}

export function put(path: string, contents: string | Buffer): void {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), contents);
}

/** Assembles JASM into a folder, with its frames computed. */
export function assemble(into: string, text: string): void {
  put("Input.jasm", text);
  run(CLASSFORGE, "jasm", "--auto", "-d", into, "Input.jasm");
}

/** Packs a folder as it is, whatever its classes are like. */
export function pack(name: string): void {
  run("jar", "-cMf", `${name}.jar`, "-C", name, ".");
}

export function program(code: string, version = 55): string {
  return `public class T version ${version}:0 {\n  public static Method main:"([Ljava/lang/String;)V" {\n${code}\nreturn; } }`;
}
