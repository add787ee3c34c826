// Apart from core's other internals, so that only those who read YAML load its parser.
export { parseYaml } from './yaml.ts';
