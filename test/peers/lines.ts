// Rows become lines of text, which are compared in any order.

/** A key's outputs are numbered, so their order counts. The order between keys does not. */
export function processLines(rows) {
  const counts = new Map();
  return rows.map(([step, key, text, time]) => {
    counts.set(key, (counts.get(key) ?? 0) + 1);
    return `${key} #${counts.get(key)}: ${text}, dated ${time}${step === undefined ? '' : `, in step ${step}`}`;
  });
}

export const withoutSteps = (rows) => rows.map(([, ...rest]) => [undefined, ...rest]);

export const joinLines = (rows) => rows.map(([key, left, right, time]) => `${key}: ${left} + ${right}, dated ${time}`);

/** Tidemark's rows start with their step. Flink's inputs race each other, so a join's steps are not compared. */
export const ourLines = ({ kind }, rows) =>
  kind === 'process' ? processLines(rows) : joinLines(rows.map(([, ...rest]) => rest));

/** An answer of either side, as differences.ts writes it. */
export function briefly(kind, { rows, late }) {
  const ofProcess = ([, , text, time]) => `${text.split(' ')[0]} dated ${time}`;
  const ofJoin = (row) => `${row.at(-3)} + ${row.at(-2)} dated ${row.at(-1)}`;
  return [...rows.map(kind === 'process' ? ofProcess : ofJoin), ...late.map((name) => `${name} is late`)];
}
