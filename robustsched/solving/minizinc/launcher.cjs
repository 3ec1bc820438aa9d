#!/usr/bin/env node
// Runs MiniZinc's WebAssembly build under Node, with the command line of a native `minizinc`.
// The build is a web worker with its own file system, so this supplies a worker's globals,
// copies in the files that the arguments name, and copies out the ones that they ask for.
"use strict";
const fs = require("node:fs");
const path = require("node:path");
const v8 = require("node:v8");
const { Worker, isMainThread, workerData } = require("node:worker_threads");

const OUTPUT_FLAGS = new Set(["-o", "--output-to-file", "--fzn", "--ozn"]);
// The build has no threads, though its solvers offer them, and then fail.
const THREAD_FLAGS = new Set(["-p", "--parallel"]);
// The build takes `-i` for its own, and drops the next argument with it.
const LONG_FORMS = new Map([["-i", "--intermediate"]]);
// Optimising only the really hot functions halves the processor time of a start.
const V8_FLAGS = ["--wasm-lazy-validation", "--wasm-tiering-budget=200000000"];
// MiniZinc's compiler recurses deeply, and Node's own stack is under 1 MB.
const STACK_MB = 256;
const NO_MEMORY =
  "MiniZinc's WebAssembly build ran out of memory. It reserves many gigabytes of addresses, " +
  "so it cannot run under `ulimit -v`. A native MiniZinc can.";

function write(descriptor, text) {
  let rest = Buffer.from(text || "");
  while (rest.length > 0) {
    try {
      rest = rest.subarray(fs.writeSync(descriptor, rest));
    } catch (error) {
      if (error.code === "EPIPE") process.exit(1);
      if (error.code !== "EAGAIN") throw error;
    }
  }
}

// The build logs a failure several times over, with JavaScript's frames.
function complain(text) {
  const isMemory = /out of memory|cannot enlarge memory|\bOOM\b/i.test(text);
  write(2, `${isMemory ? NO_MEMORY : text.split("\n    at ")[0]}\n`);
  if (isMemory) process.exit(1);
}

function isFile(name) {
  return fs.existsSync(name) && fs.statSync(name).isFile();
}

// The build's file system takes URL paths, so folders get plain numbers and not their own names.
class Files {
  folders = [];
  contents = {};

  inside(name) {
    const folder = path.dirname(path.resolve(name));
    if (!this.folders.includes(folder)) this.folders.push(folder);
    return `${this.folders.indexOf(folder)}/${path.basename(name).replace(/[^\w.-]/g, "_")}`;
  }

  add(name, inside = this.inside(name)) {
    if (inside in this.contents) return inside;
    const text = (this.contents[inside] = fs.readFileSync(name, "utf8"));
    for (const [, included] of text.matchAll(/\binclude\s+"([^"]+)"/g)) {
      const beside = path.join(path.dirname(name), included);
      if (isFile(beside)) this.add(beside, path.posix.join(path.posix.dirname(inside), included));
    }
    return inside;
  }
}

function request(given) {
  const files = new Files();
  const outputs = {};
  const args = given.map((argument, position) => {
    const flag = given[position - 1];
    if (OUTPUT_FLAGS.has(flag)) {
      outputs[`output${position}`] = argument;
      return `output${position}`;
    }
    if (THREAD_FLAGS.has(flag)) return "1";
    if (LONG_FORMS.has(argument)) return LONG_FORMS.get(argument);
    if (flag === "--time-limit" && Number(argument) > 0) {
      // MiniZinc's clock starts only now, and loading has used some of the time.
      return String(Math.max(1, Math.round(Number(argument) - process.uptime() * 1000)));
    }
    return /\.(mzn|dzn|json|fzn|mpc)$/.test(argument) && isFile(argument)
      ? files.add(argument)
      : argument;
  });
  const message = {
    args: args.filter((argument) => argument !== "--json-stream"),
    jsonStream: args.includes("--json-stream"),
    files: files.contents,
    outputFiles: Object.keys(outputs),
  };
  return { message, outputs };
}

function runMiniZinc(args) {
  let listener;
  let outputs;
  globalThis.require = require;
  globalThis.addEventListener = (_, handler) => (listener = handler);
  globalThis.postMessage = (message) => {
    if (message.type === "ready") {
      const prepared = request(args);
      outputs = prepared.outputs;
      listener({ data: prepared.message });
    } else if (message.type === "exit") {
      write(1, message.stdout);
      write(2, message.stderr);
      if (message.message) write(2, `${message.message}\n`);
      for (const [inside, text] of Object.entries(message.outputFiles || {})) {
        if (text !== null) fs.writeFileSync(outputs[inside], text);
      }
      process.exit(message.code === 0 ? 0 : 1);
    } else if (message.type === "stdout" || message.type === "stderr") {
      write(message.type === "stdout" ? 1 : 2, message.value);
    } else {
      write(1, `${JSON.stringify(message)}\n`);
    }
  };
  console.error = console.warn = (...parts) => complain(parts.join(" "));
  // Only an `exit` message is success: the worker logs a failure to load, and then just ends.
  process.exitCode = 1;
  require(path.join(__dirname, "minizinc-worker.js"));
  listener({
    data: {
      wasmURL: path.join(__dirname, "minizinc.wasm"),
      dataURL: path.join(__dirname, "minizinc.data"),
    },
  });
}

if (isMainThread) {
  for (const flag of V8_FLAGS) v8.setFlagsFromString(flag);
  const options = { workerData: process.argv.slice(2), resourceLimits: { stackSizeMb: STACK_MB } };
  new Worker(__filename, options)
    .on("error", (error) => complain(String(error.message || error)))
    .on("exit", (code) => process.exit(code));
} else {
  runMiniZinc(workerData);
}
