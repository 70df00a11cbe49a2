import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import nunjucks from 'nunjucks';
import type { Data } from './gql.js';

// A real server compiles each template once. Here every test has a server of its own, so they share the compiled text.
const { compiler } = nunjucks as Data;
if (!compiler.compiled) {
  const { compile } = compiler;
  compiler.compiled = new Map<string, string>();
  compiler.compile = (...given: unknown[]) => {
    const key = JSON.stringify(given);
    if (!compiler.compiled.has(key)) compiler.compiled.set(key, compile(...given));
    return compiler.compiled.get(key);
  };
}

// Only a power cut would show whether the disk was waited for. A program that a test starts still waits.
fs.fsyncSync = (file) => void fs.fstatSync(file);
syncBuiltinESMExports();
