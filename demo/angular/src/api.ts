import { httpResource, type HttpResourceRef } from '@angular/common/http';
import { effect } from '@angular/core';

export const TIMEOUT_MS = 15_000;
const RETRY_MS = 3000;

/** Loads JSON, and tries again until that works. The interceptor sends each API its own token. */
export function jsonResource<T>(url: () => string): HttpResourceRef<T | undefined> {
  const resource = httpResource<T>(() => ({ url: url(), timeout: TIMEOUT_MS }));
  effect((onCleanup) => {
    if (resource.status() !== 'error') return;
    const retry = setTimeout(() => resource.reload(), RETRY_MS);
    onCleanup(() => clearTimeout(retry));
  });
  return resource;
}
