import { useState, type SubmitEvent } from 'react';
import { Link, useParams, useSearchParams } from 'react-router';
import { useApi, useJson } from '../api';
import { explain } from '../explain';
import { ORDERS_API } from '../urls';
import { Pending } from './notices';

interface OrderDetails {
  customer: string;
  items: string[];
  note?: string;
}

export function Order() {
  const { id = '' } = useParams();
  const [query] = useSearchParams();
  const showsDelivery = query.get('tab') === 'delivery';
  const url = `${ORDERS_API}/orders/${encodeURIComponent(id)}`;
  const { data, failure, reload } = useJson<OrderDetails>(url);

  return (
    <>
      <h1>Order {id}</h1>
      <nav aria-label="Order">
        <Link to="?tab=items" aria-current={!showsDelivery || undefined}>
          Items
        </Link>
        <Link to="?tab=delivery" aria-current={showsDelivery || undefined}>
          Delivery
        </Link>
      </nav>
      {!data && <Pending failure={failure} />}
      {data && !showsDelivery && (
        <p>
          {data.customer} has ordered: {data.items.join(', ')}.
        </p>
      )}
      {data && showsDelivery && (
        <p>
          Deliver to {data.customer}. Note: {data.note ?? 'none'}
        </p>
      )}
      <NoteForm key={url} url={`${url}/note`} onSaved={reload} />
    </>
  );
}

function NoteForm({ url, onSaved }: { url: string; onSaved: () => void }) {
  const api = useApi();
  const [note, setNote] = useState('');
  const [outcome, setOutcome] = useState<{ progress?: string; failure?: string }>({});

  async function save(event: SubmitEvent) {
    event.preventDefault();
    setOutcome({ progress: 'Saving…' });
    try {
      await api(url, { method: 'PUT', body: note });
      setOutcome({ progress: 'Saved.' });
      onSaved();
    } catch (error) {
      setOutcome({ failure: explain(error) });
    }
  }

  return (
    <form onSubmit={save} onChange={() => setOutcome({})}>
      <label>
        A note for the courier
        <textarea required value={note} onChange={({ target }) => setNote(target.value)} />
      </label>
      <button>Save</button> <span role="status">{outcome.progress}</span>
      {outcome.failure && <p role="alert">Your note was not saved. {outcome.failure}</p>}
    </form>
  );
}
