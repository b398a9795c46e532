// Loaded before the command with --import and --expose-gc: adds the memory in use to each report of progress.

const write = process.stderr.write.bind(process.stderr);

process.stderr.write = (line) => {
  const report = JSON.parse(line);
  if (!report.progress) return write(line);
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  return write(`${JSON.stringify({ ...report, held: heapUsed + external, rss })}\n`);
};
