import { useCallback, useEffect, useState } from 'react';
import { useSilentToken } from 'silent-token/react';
import { explain } from './explain';

const TIMEOUT_MS = 15_000;
const RETRY_MS = 3000;

/** Gives a `fetch` that sends each API its own token, and that rejects unless the reply is good. */
export function useApi() {
  const { fetch } = useSilentToken();
  return useCallback(
    async (url: string, init?: RequestInit) => {
      const response = await fetch(url, { ...init, signal: AbortSignal.timeout(TIMEOUT_MS) });
      if (!response.ok) throw new Error(`The API answered with status ${response.status}.`);
      return response;
    },
    [fetch],
  );
}

/** Loads JSON, and tries again until that works. A library such as TanStack Query does this too. */
export function useJson<T>(url: string) {
  const api = useApi();
  const [result, setResult] = useState<{ url: string; data?: T; failure?: string }>();
  const [loads, setLoads] = useState(0);
  const reload = useCallback(() => setLoads((count) => count + 1), []);

  useEffect(() => {
    let isWanted = true;
    let retry: number | undefined;
    api(url)
      .then((response) => response.json())
      .then((data: T) => isWanted && setResult({ url, data }))
      .catch((error: unknown) => {
        if (!isWanted) return;
        setResult({ url, failure: explain(error) });
        retry = window.setTimeout(reload, RETRY_MS);
      });
    return () => {
      isWanted = false;
      clearTimeout(retry);
    };
  }, [api, url, loads, reload]);

  const { data, failure } = result?.url === url ? result : {};
  return { data, failure, reload };
}
