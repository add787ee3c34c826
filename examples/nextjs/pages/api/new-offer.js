export default async function newOffer(_request, response) {
  await response.revalidate('/offer');
  response.status(204).end();
}
