import { carrying, packageBuild, requireChunks } from '../../tsup.base.ts';

export default {
  ...packageBuild([
    'src/index.ts',
    'src/conformance.ts',
    'src/internal.ts',
    'src/config/internal.ts',
    'src/sockets/internal.ts',
  ]),
  ...carrying('yaml'),
  plugins: [requireChunks],
};
