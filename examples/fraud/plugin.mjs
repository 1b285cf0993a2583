// Outside this repository, name `tidemark/serverless` under `plugins` and leave this file out.
export { default } from '../../dist/tools/serverless/plugin.js';
