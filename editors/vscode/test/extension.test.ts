import assert from "node:assert/strict";
import { delimiter } from "node:path";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { buildSync } from "esbuild";

interface Extension {
  activate(context: { subscriptions: unknown[] }): Promise<void>;
}

/** Activates the extension against stand-ins for the editor and the client, and tells what it did. */
async function activate(settings: Record<string, unknown>): Promise<string[]> {
  const log: string[] = [];
  class LanguageClient {
    constructor(
      _name: string,
      private readonly server: { command: string; args: string[] },
    ) {}
    start(): Promise<void> {
      log.push([this.server.command, ...this.server.args].join(" "));
      return this.server.command === "missing" ? Promise.reject(new Error()) : Promise.resolve();
    }
  }
  const modules: Record<string, unknown> = {
    "node:path": { delimiter },
    "vscode-languageclient/node": { LanguageClient },
    vscode: {
      window: { showErrorMessage: (message: string) => log.push(message) },
      workspace: {
        getConfiguration: () => ({ get: (name: string, fallback: unknown) => settings[name] ?? fallback }),
        onDidChangeConfiguration: () => undefined,
      },
    },
  };
  const [built] = buildSync({ entryPoints: ["src/extension.ts"], format: "cjs", write: false }).outputFiles;
  const module = { exports: {} as Extension };
  runInNewContext(built?.text ?? "", { module, require: (name: string) => modules[name] });
  await module.exports.activate({ subscriptions: [] });
  return log;
}

void test("the settings become the server's command line", async () => {
  assert.deepEqual(await activate({}), ["classforge lsp"]);
  assert.deepEqual(await activate({ path: "cf", classPath: ["a.jar", "b"], jdk: "home" }), [
    `cf lsp --class-path a.jar${delimiter}b --jdk home`,
  ]);
  assert.deepEqual(await activate({ release: 21, enablePreview: true }), ["classforge lsp --release 21 --enable-preview"]);
});

void test("a missing program is explained", async () => {
  assert.match((await activate({ path: "missing" })).join("\n"), /set classforge\.path/);
});
