/** The wasm module in base64. The build writes it. */
declare const inlined: string;
export default inlined;
