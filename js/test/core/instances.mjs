// Watches the wasm instances that are made after this module is loaded. It runs in Node and on workerd.

const Instance = WebAssembly.Instance;
const memories = [];
let callsUntilTrap = Number.POSITIVE_INFINITY;

WebAssembly.Instance = new Proxy(Instance, {
  construct(_, args) {
    const { exports } = new Instance(...args);
    memories.push(exports.memory);
    // A slot that does not exist makes the module panic for real, with its table of slots borrowed.
    const call = (slot, ...rest) => exports.call(callsUntilTrap-- === 0 ? 2 ** 30 : slot, ...rest);
    return { exports: { ...exports, call } };
  },
});

export const instanceCount = () => memories.length;
export const wasmBytes = () => memories.at(-1).buffer.byteLength;

/** Makes the core trap, after it has taken this many more messages. */
export function trapAfter(calls) {
  callsUntilTrap = calls;
}
