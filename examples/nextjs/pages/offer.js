import { read } from '../read.js';

export async function getStaticProps() {
  const offer = await read('offer');
  return offer === null ? { notFound: true } : { props: { offer } };
}

/** A static page of the Pages Router. */
export default function Offer({ offer }) {
  return <h1>{offer}</h1>;
}
