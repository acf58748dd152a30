// Reads the arrays that packing.py wrote.
"use strict";

/** Numbers that are decoded only when asked for. What is undefined is null. */
class Column {
  constructor(codes, decimal) {
    this.codes = codes;
    this.decimal = decimal;
    this.length = codes.length;
  }

  at(index) {
    const code = this.codes[index];
    if (!this.decimal) return code;
    return code === 0 ? null : Number(`${code >> 10}e${(code & 1023) - 512}`);
  }

  take(start, count, stride = 1) {
    return Array.from({ length: count }, (_, i) => this.at(start + i * stride));
  }

  all() {
    return this.take(0, this.length);
  }
}

async function inflate(text) {
  const letters = atob(text);
  const squeezed = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) squeezed[i] = letters.charCodeAt(i);
  const stream = new Response(squeezed).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = bytes.length / 4;
  const codes = new Int32Array(n);
  for (let i = 0; i < n; i++) {
    codes[i] = bytes[i] | (bytes[n + i] << 8) | (bytes[2 * n + i] << 16) | (bytes[3 * n + i] << 24);
  }
  return codes;
}

/** The same tree, with a Column for each packed array. */
async function unpack(tree) {
  if (tree === null || typeof tree !== "object" || Array.isArray(tree)) return tree;
  if ("packed" in tree) return new Column(await inflate(tree.packed), tree.decimal);
  const entries = Object.entries(tree).map(async ([key, value]) => [key, await unpack(value)]);
  return Object.fromEntries(await Promise.all(entries));
}
