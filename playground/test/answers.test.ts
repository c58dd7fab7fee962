// The page says what the command line says.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import type { Page } from "playwright-core";
import type { Method, Reply, Requests } from "../site/protocol";
import { CLASSFORGE, COMMONS_LANG, GUAVA, assemble, choose, download, folder, open, pack, paste, press, program, put } from "./harness";
import { replace, run, scenario, screenshot, search, select, shows, verdict, write } from "./harness";

const OUT = 'getstatic java/lang/System.out:"Ljava/io/PrintStream;";';
const PRINT_INT = 'invokevirtual java/io/PrintStream.println:"(I)V";';

const till = (version: number, operation = "iadd") => `
  public class shop/Till version ${version}:0 {
    public static Method total:"(I)I" { iload_0; bipush 21; ${operation}; ireturn; }
    public static Method refund:"()V" { return; }
  }`;
const shop = (version: number) => `
  public class shop/Shop version ${version}:0 {
    public static Method main:"([Ljava/lang/String;)V" { ${OUT} iconst_2; invokestatic shop/Till.total:"(I)I"; ${PRINT_INT} return; }
  }`;

async function openTotal(page: Page, jar: string, row: string | RegExp = "total"): Promise<void> {
  await open(page, jar);
  await search(page, "total");
  await choose(page, "method", row);
  await shows(page, "#file-name", "Till.jasm");
  await shows(page, ".cm-activeLine", "total");
}

/** The engine's verdict on the text of each class of the open jar, asked as the page asks. */
async function verdictsOf(page: Page, jar: string) {
  return page.evaluate(async (base64) => {
    const worker = new Worker("worker.js", { type: "module" });
    const ask = <M extends Method>(method: M, params: Requests[M][0], bytes?: Uint8Array) =>
      new Promise<Requests[M][1]>((resolve, reject) => {
        worker.onmessage = ({ data }: MessageEvent<Reply>) => (data.error ? reject(new Error(data.error)) : resolve(data.result as Requests[M][1]));
        worker.postMessage({ method, params, bytes });
      });
    await ask("start", {});
    const { release } = await ask("open", { name: "a.jar" }, Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)));
    const verdicts = [];
    for (const { item } of (await ask("search", { query: "" })).rows) {
      const { verdict } = await ask("analyse", { ...(await ask("show", item)), release, auto: false });
      verdicts.push({ location: item.location, ...verdict });
    }
    worker.terminate();
    return verdicts;
  }, readFileSync(jar).toString("base64"));
}

scenario("each class of Guava and Commons Lang has the verdict of verify", async (page) => {
  const facts = new Set(readFileSync("dist/jdk.txt", "utf8").split("\n"));
  for (const jar of [GUAVA, COMMONS_LANG]) {
    const printed = spawnSync(CLASSFORGE, ["verify", "--message-format", "json", jar], { encoding: "utf8" }).stdout;
    const findings = printed.split("\n").filter(Boolean).map((line) => JSON.parse(line) as { file: string; jvm_error?: string | null });
    const verdicts = await verdictsOf(page, jar);
    const paths = new Set(verdicts.map(({ location }) => location.replace("a.jar!", "")));
    for (const { location, kind, error, missing } of verdicts) {
      const own = findings.filter(({ file }) => file === location.replace("a.jar", jar));
      const expected = own.find((finding) => finding.jvm_error)?.jvm_error ?? null;
      assert.equal(error, expected, location);
      if (kind === "undecided") assert.ok(missing !== null && !facts.has(missing) && !paths.has(`${missing}.class`), location);
      else assert.equal(kind, expected === null && own.length === 0 ? "accepted" : "rejected", location);
    }
    const accepted = verdicts.filter(({ kind }) => kind === "accepted").length;
    console.log(`${basename(jar)}: ${accepted} of ${verdicts.length} accepted`);
    assert.ok(accepted > verdicts.length * 0.9);
  }
});

scenario("1: the JDK's classes are sound, and a misspelt method names the nearest", async (page) => {
  await write(page, program(`${OUT} iconst_1; ${PRINT_INT.replace("println", "printn")}`));
  await verdict(page, "NoSuchMethodError");
  await shows(page, "#problems .error", /Line 3.*the nearest is java\/io\/PrintStream\.print/);
  await screenshot(page, "unlinked");
  await open(page, GUAVA);
  await search(page, "CacheBuilder");
  await choose(page, "class", /^CacheBuildercom/);
  await shows(page, "#file-name", "CacheBuilder.jasm");
  await verdict(page, "Accepted");
});

scenario("2: the release follows the jar, and a bad edit is refused at any release", async (page) => {
  assemble("new", till(69) + shop(69));
  pack("new");
  await openTotal(page, "new.jar");
  assert.equal(await page.getByLabel("Java release").inputValue(), "25");
  await verdict(page, "Accepted");
  await replace(page, "iadd", "fadd");
  await verdict(page, "VerifyError");
  await press(page, "Download jar");
  await shows(page, "#notice .error", /not in the file yet[^]*float/);
  await page.getByLabel("Java release").selectOption("11");
  await press(page, "Download jar");
  await shows(page, "#notice .error", "not in the file yet");
  assert.equal(await page.getByRole("button", { name: "Undo edit" }).isVisible(), false);
});

scenario("3: nothing is called accepted that is not", async (page) => {
  await write(page, program('invokestatic java/lang/Sytem.gc:"()V";'));
  await verdict(page, "Undecided");
  await shows(page, "#verdict", "java/lang/Sytem");

  await write(page, ".class public A\n.super java/lang/Object\n.method static f()V\nlconst_0\npop2\nreturn\n.end method\n");
  await shows(page, "#verdict", "“Compute frames” filled in");
  await page.getByLabel("Compute frames").uncheck();
  await verdict(page, "VerifyError");

  await write(page, "abstract class R extends java/lang/Record version 52:0 { }");
  await verdict(page, "Accepted");
  await page.getByLabel("Java release").selectOption("8");
  await verdict(page, "Undecided");
  await page.getByLabel("Compute frames").check();
  await write(page, program('ldc ""; invokevirtual java/lang/String.isBlank:"()Z"; pop;', 52));
  await verdict(page, "NoSuchMethodError");
  await page.getByLabel("Java release").selectOption("11");
  await verdict(page, "Accepted");
  await page.getByLabel("Java release").selectOption("27");
  await write(page, program('invokestatic java/lang/System.fromTheFuture:"()V";'));
  await verdict(page, "Undecided");

  await write(page, program(""));
  await verdict(page, "Accepted");
  await paste(page, `\n// ${"x".repeat(99)}`.repeat(42_000));
  await verdict(page, "Not judged");
  await shows(page, "#verdict", "4 MiB");
  assert.ok(await page.getByRole("button", { name: "Download class" }).isDisabled());
});

scenario("4: a patch has the refusals and the report of the command", async (page) => {
  assemble("plain", till(55) + shop(55));
  pack("plain");
  await openTotal(page, "plain.jar");
  await replace(page, "public static Method total", "public Method total");
  await replace(page, "iload_0", "iload_1");
  await press(page, "Download jar");
  await shows(page, "#notice .error", /shop[./]Shop/);
  await screenshot(page, "refusal");
  assert.doesNotMatch(await page.locator("#notice").innerText(), /--force/);
  await download(page, "Patch anyway");
  assert.throws(() => run("java", "-cp", "plain.jar", "shop.Shop"), /IncompatibleClassChangeError/);

  pack("plain");
  await openTotal(page, "plain.jar");
  await replace(page, "Method total", "Method totals");
  await press(page, "Download jar");
  await shows(page, "#notice .error", "total");
  await replace(page, "Method totals", "Method invoice");
  await download(page, "Download jar");
  await shows(page, "#notice", "added method shop/Till.invoice:(I)I");
});

scenario("4: a row tells its copy, and a signature is dropped only on request", async (page) => {
  assemble("copies", till(55) + shop(55));
  assemble("copies/META-INF/versions/11", till(55, "isub"));
  put("copies/META-INF/MANIFEST.MF", "Manifest-Version: 1.0\nMulti-Release: true\n");
  pack("copies");
  await openTotal(page, "copies.jar", /total.*hidden/);
  await shows(page, "#copy", "Java loads the copy in META-INF/versions/11");
  await screenshot(page, "copies");
  await replace(page, "iadd", "imul");
  await download(page, "Download jar");
  await shows(page, "#notice .warning", "META-INF/versions/11");

  assemble("signed", till(55));
  pack("signed");
  const keys = ["-keystore", "keys", "-storepass", "playground"];
  run("keytool", "-genkeypair", ...keys, "-alias", "a", "-keyalg", "EC", "-dname", "CN=test");
  run("jarsigner", ...keys, "signed.jar", "a");
  assemble("boot/BOOT-INF/classes", shop(55));
  put("boot/BOOT-INF/lib/till.jar", readFileSync(join(folder, "signed.jar")));
  pack("boot");
  await openTotal(page, "boot.jar", /total.*till\.jar/);
  await replace(page, "iadd", "imul");
  await press(page, "Download jar");
  await shows(page, "#notice .error", "is signed");
  await download(page, "Remove the signature");
  run("jar", "-xf", "boot.jar");
  assert.equal(run("java", "-cp", "BOOT-INF/classes:BOOT-INF/lib/till.jar", "shop.Shop"), "42");
});

scenario("5: the search lists every string, member and use, and leads to its place", async (page) => {
  assemble("words", String.raw`
    public class a/Strings version 55:0 {
      static Field unreadCounter:I;
      static final Field TERMS:"Ljava/lang/String;" = String "License terms";
      static Method licensed:"()V" { ldc "License missing"; pop; ldc "License \"expired\" in C:\\keys"; pop; return; }
      static Method repeat:"()V" { nop; invokestatic a/Strings.licensed:"()V"; return; }
    }
    class a/User version 55:0 { static Method repeat:"()V" { invokestatic a/Strings.repeat:"()V"; return; } }`);
  pack("words");
  await open(page, "words.jar");
  await search(page, "License");
  const rows = () => page.locator("#classes .label").allTextContents();
  const strings = ['"License terms"', '"License missing"', String.raw`"License \"expired\" in C:\\keys"`];
  assert.deepEqual(await rows(), ["licensed", ...strings, "calls Strings.licensed"]);
  await screenshot(page, "search");
  for (const [kind, row, line] of [["string", "missing", "missing"], ["string", "terms", "terms"], ["use", "calls", "invokestatic"]] as const) {
    await choose(page, kind, row);
    await shows(page, ".cm-activeLine", line);
  }
  await search(page, String.raw`"expired" in C:\k`);
  assert.deepEqual(await rows(), [strings[2]]);
  await search(page, "Strings.repeat");
  assert.deepEqual(await rows(), ["repeat", "calls Strings.repeat"]);
  await search(page, "unread");
  await choose(page, "field", "unreadCounter");
  await shows(page, ".cm-activeLine", "unreadCounter");
});

scenario("6: what opens is what was chosen", async (page) => {
  await open(page, GUAVA);
  await page.getByLabel("Search the classes").focus();
  await page.keyboard.type("Splitter");
  await page.keyboard.press("Enter");
  await shows(page, "#file-name", /^Splitter\.jasm$/);

  assemble("two", till(55));
  pack("two");
  await open(page, "two.jar");
  await replace(page, "public static Method total", 'static Method first:"()V" stack 0 { return; }\npublic static Method total');
  await choose(page, "method", "refund");
  await shows(page, ".cm-activeLine", "Method refund");
  await shows(page, "#classes .method", "first");

  put("cut/a/First.class", Buffer.alloc(300, 7));
  assemble("cut", till(55));
  pack("cut");
  // The entry's data follows the first mention of its name.
  const bytes = readFileSync(join(folder, "cut.jar"));
  const start = bytes.indexOf("a/First.class") + "a/First.class".length;
  put("cut.jar", bytes.fill(0xff, start, start + 4));
  await open(page, "cut.jar");
  await verdict(page, "Not judged");
  await shows(page, "#file-name", "First.class");
  assert.equal((await page.locator(".cm-content").innerText()).trim(), "");
});

scenario("a jar has an overview, whose findings lead to their code", async (page) => {
  assemble("faults", `${till(55, "fadd")}
    class shop/Report version 55:0 {
      static Method print:"()V" { nop; invokestatic java/lang/Math.nothing:"()V"; return; }
      static Method log:"()V" { invokestatic org/acme/Log.start:"()V"; return; }
    }`);
  pack("faults");
  await open(page, "faults.jar");
  await page.getByRole("tab", { name: "Overview" }).click();
  await shows(page, "#summary", /of 2 classes, 1 accepted, 1 rejected.*Linking: 1 further error.*1 class that this page does not have/);
  await page.locator("#findings .error", { hasText: "NoSuchMethodError" }).click();
  await shows(page, ".cm-activeLine", "Math.nothing");
  await page.locator("#findings .warning", { hasText: "org/acme/Log" }).click();
  await shows(page, ".cm-activeLine", "Log.start");
  await page.locator("#findings .error", { hasText: "VerifyError" }).click();
  await shows(page, ".cm-activeLine", "fadd");
  await screenshot(page, "overview");
  await select(page, "fadd");
  await paste(page, "iadd");
  await download(page, "Download jar");
  await shows(page, "#summary", "2 accepted, 0 rejected");
});
