const { window, workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = async (context) => {
  const command = workspace.getConfiguration("elas").get("program");
  const watcher = workspace.createFileSystemWatcher("**/*.elas");
  context.subscriptions.push(watcher);
  // Windows looks for a program in the working folder first, so that must not be a folder we do not trust.
  const options = workspace.isTrusted ? {} : { cwd: context.extensionPath };
  client = new LanguageClient(
    "elas",
    "ELAS",
    { command, args: ["lsp"], options },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "elas" })),
      synchronize: { fileEvents: watcher },
    },
  );
  try {
    await client.start();
  } catch {
    window.showErrorMessage(
      `Could not run "${command} lsp". Type that in a terminal to see what is missing. ` +
        "If elasdsl is not on the PATH, give its full path in the setting elas.program.",
    );
  }
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);
