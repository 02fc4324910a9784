const { window, workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = async (context) => {
  const command = workspace.getConfiguration("elas").get("program");
  const watcher = workspace.createFileSystemWatcher("**/*.elas");
  context.subscriptions.push(watcher);
  client = new LanguageClient(
    "elas",
    "ELAS",
    { command, args: ["lsp"] },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "elas" })),
      synchronize: { fileEvents: watcher },
    },
  );
  try {
    await client.start();
  } catch {
    window.showErrorMessage(
      `Could not run "${command} lsp". In your clone of elasdsl, run: pip install ".[lsp]". ` +
        "If elasdsl is not on the PATH, give its full path in the setting elas.program.",
    );
  }
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);
