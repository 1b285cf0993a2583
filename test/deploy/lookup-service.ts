import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { newService } from './service.ts';

/** A service from `tidemark init` whose two functions read a lookup from `file`. */
export async function serviceWithLookup(folder, file) {
  const service = await newService(folder);
  const write = (name, content) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  };
  write(
    'pipeline.ts',
    `import { pipeline } from 'tidemark';
    export default pipeline('names', (p) => {
      const names = p.lookup('names', { key: (row) => row.id });
      p.input('visits').map((visit) => names.get(visit.id)?.name).output('views');
    });`,
  );
  for (const name of ['functions/ingest.ts', 'functions/trigger.ts']) {
    service.edit(name, 'import { ', 'import { fileLookup, ');
    service.edit(name, '  inputs:', `  lookups: { names: fileLookup(${JSON.stringify(file)}) },\n  inputs:`);
  }
  return { ...service, write };
}
