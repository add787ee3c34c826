import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { emitWarning, messageOf } from '@cachetree/core/internal';

/** What the handler has to know of the build that it serves. */
export interface Build {
  readonly id: string;
  /** The secret by which Next.js knows the request that `res.revalidate()` makes. */
  readonly previewId?: string | undefined;
  /** The paths of the Pages Router that were `notFound` at the build, as keys spell them. */
  readonly notFound: ReadonlySet<string>;
}

const USUAL_FOLDER = '.next/server';
const builds = new Map<string, Build>();

/** `next build` and `next dev` keep to their own process, and so need no store and spoil none. */
export function isServing(): boolean {
  return process.env.NEXT_PHASE !== 'phase-production-build' && !process.env.__NEXT_DEV_SERVER;
}

export function buildIn(serverFolder = USUAL_FOLDER): Build {
  const build = builds.get(serverFolder) ?? readBuild(serverFolder);
  builds.set(serverFolder, build);
  return build;
}

/** For a handler that can do without, and so must not stop sharing if there is none. */
export function buildIdIfAny(serverFolder = USUAL_FOLDER): string {
  return existsSync(join(serverFolder, '../BUILD_ID')) ? buildIn(serverFolder).id : '';
}

function readBuild(folder: string): Build {
  const read = (path: string): string => readFileSync(join(folder, path), 'utf8');
  const parse = <T>(path: string): Partial<T> =>
    existsSync(join(folder, path)) ? (JSON.parse(read(path)) as T) : {};
  if (!isServing()) return { id: '', notFound: new Set() };
  try {
    const { notFoundRoutes } = parse<{ notFoundRoutes: string[] }>('../prerender-manifest.json');
    return {
      // With a `deploymentId`, every build has the same BUILD_ID.
      id: `${read('../BUILD_ID')} ${process.env.NEXT_DEPLOYMENT_ID ?? ''}`,
      previewId: parse<{ previewModeId: string }>('preview-props.json').previewModeId,
      notFound: new Set(
        notFoundRoutes?.map((path) => path.replace(/^\/$|^(?=\/index(\/|$))/, '/index')),
      ),
    };
  } catch (error) {
    emitWarning(
      `Next.js: the build is unknown, so this process shares no page: ${messageOf(error)}`,
    );
    return { id: randomUUID(), notFound: new Set() };
  }
}
