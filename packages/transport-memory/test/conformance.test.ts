import { transportConformance } from '@cachetree/core/conformance';
import { test } from 'vitest';
import { memory } from '../src/index.ts';

for (const { name, run } of transportConformance(memory())) test(name, run);
