import { delimiter } from "node:path";
import { type ExtensionContext, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

async function start(): Promise<void> {
  const settings = workspace.getConfiguration("classforge");
  const command = settings.get("path", "classforge");
  const classPath = settings.get<string[]>("classPath", []);
  const jdk = settings.get<string>("jdk", "");
  const release = settings.get<number | null>("release", null);
  const args = ["lsp"];
  if (classPath.length > 0) args.push("--class-path", classPath.join(delimiter));
  if (jdk !== "") args.push("--jdk", jdk);
  if (release !== null) args.push("--release", String(release));
  if (settings.get<boolean>("enablePreview", false)) args.push("--enable-preview");

  const documentSelector = ["jasm", "jcod", "jasml", "jasmin"].map((language) => ({ language }));
  client = new LanguageClient("classforge", { command, args }, { documentSelector });
  try {
    await client.start();
  } catch {
    client = undefined;
    void window.showErrorMessage(`Could not run "${command} lsp". Install classforge, or set classforge.path.`);
  }
}

export async function activate(context: ExtensionContext): Promise<void> {
  // Restarts wait for each other, so that two quick changes cannot leave two servers.
  let running = start();
  context.subscriptions.push(
    workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("classforge")) running = running.then(deactivate).then(start, start);
    }),
  );
  await running;
}

export async function deactivate(): Promise<void> {
  const stopping = client;
  client = undefined;
  await stopping?.stop();
}
