// Lints and type-checks every script but those in unchecked.txt. `--write` also formats them.

import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";

const exempt = readFileSync("client/unchecked.txt", "utf8").match(/^[^#\n].*/gm) ?? [""];
const checked = ["client", "tests/client"]
  .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => `${root}/${name}`))
  .filter((path) => path.endsWith(".js") && !exempt.includes(path));

const options = ["check", "--error-on-warnings", ...process.argv.slice(2), ...checked];
const lint = spawnSync("node_modules/.bin/biome", options, { stdio: "inherit" });

// tsc also reports on whatever a checked file imports, and has no option to leave those out.
const types = spawnSync("node_modules/.bin/tsc", ["--pretty", "false"], { encoding: "utf8" });
const reports = types.stdout.split(/\n(?=\S)/).filter((text) => text.trim());
const problems = [
  ...reports.filter((text) => !exempt.some((path) => text.startsWith(`${path}(`))),
  ...(types.stderr || (types.status !== 0 && !reports.length) ? [`tsc: ${types.stderr}`] : []),
  ...exempt.filter((path) => !existsSync(path)).map((path) => `Drop ${path} from unchecked.txt.`),
];
console.log(problems.join("\n") || `The types of ${checked.length} scripts are sound.`);
process.exit(lint.status === 0 && !problems.length ? 0 : 1);
