import { useJson } from '../api';
import { REPORTS_API } from '../urls';
import { Pending } from './notices';

export function Reports() {
  const { data, failure } = useJson<{ month: string; total: number }[]>(`${REPORTS_API}/sales`);
  return (
    <>
      <h1>Sales</h1>
      {!data && <Pending failure={failure} />}
      <ul>
        {data?.map(({ month, total }) => (
          <li key={month}>
            {month} <b>${total.toLocaleString('en', { minimumFractionDigits: 2 })}</b>
          </li>
        ))}
      </ul>
    </>
  );
}
