import { useSilentToken } from 'silent-token/react';
import { useJson } from '../api';
import { ORDERS_API } from '../urls';
import { Pending } from './notices';

interface Catalog {
  member?: string;
  products: { name: string; price: number }[];
}

/** This page is public, so no `RequireSignIn` clears it when its user goes. The key does that. */
export function Products() {
  const { claims } = useSilentToken();
  return (
    <>
      <h1>Products</h1>
      <Prices key={claims?.sub} />
    </>
  );
}

function Prices() {
  const { data, failure } = useJson<Catalog>(`${ORDERS_API}/products`);
  if (!data) return <Pending failure={failure} />;
  return (
    <>
      <p>{data.member ? `Member prices for ${data.member}.` : 'Sign in to get member prices.'}</p>
      <ul>
        {data.products.map(({ name, price }) => (
          <li key={name}>
            {name} <b>${price.toFixed(2)}</b>
          </li>
        ))}
      </ul>
    </>
  );
}
