import { existsSync } from 'node:fs';
import { InvalidArgumentError } from 'commander';
import { show, TidemarkError } from '../../../model/errors.ts';

/** The command line is wrong. Exit status 2. */
export class UsageError extends TidemarkError {
  override name = 'UsageError';
}

/** Takes a command's exit status. */
export type SetStatus = (status: number) => void;

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^-?\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(
      `Give a whole number from ${least}${most < Number.MAX_SAFE_INTEGER ? ` to ${most}` : ''}.`,
    );
  };
}

export function positiveNumber(text: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('Give a number above 0.');
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** Sorts `[NAME=]PATH` arguments by name. A path may hold `=`, as Hive-style folders do. A lookup must be named. */
export function pathsByName(
  flag: '--in' | '--out',
  args: readonly string[],
  names: readonly string[],
  lookups: readonly string[] = [],
): Map<string, string[]> {
  const paths = new Map<string, string[]>();
  const known = [...names, ...lookups];
  for (const arg of args) {
    const named = known.find((name) => arg.startsWith(`${name}=`));
    const name = named ?? (names.length === 1 ? names[0] : undefined);
    const looksNamed = /^[\w-]+=/.test(arg) && !existsSync(arg.split(/[\\/]/)[0] ?? '');
    if (name === undefined || (named === undefined && looksNamed)) {
      const kind = flag === '--out' ? 'output' : lookups.length > 0 ? 'input or lookup' : 'input';
      throw new UsageError(
        `${flag} ${arg} names no ${kind} of the pipeline. Write ${flag} NAME=PATH, with NAME one of ${known.map(show).join(', ')}.`,
      );
    }
    paths.set(name, [...(paths.get(name) ?? []), named === undefined ? arg : arg.slice(named.length + 1)]);
  }
  return paths;
}
