import { revalidatePath, revalidateTag } from 'next/cache';

/** Takes `?path=PATH`, or `?tag=TAG` and perhaps `&expire=SECONDS`. A real one checks who asks. */
export function POST(request) {
  const { path, tag, expire = 0 } = Object.fromEntries(request.nextUrl.searchParams);
  if (path) revalidatePath(path);
  if (tag) revalidateTag(tag, { expire: Number(expire) });
  return new Response(null, { status: 204 });
}
