// This entry point is apart from silent-token/react, because many apps have declared the tag themselves.

import type { DetailedHTMLProps, HTMLAttributes } from 'react';
import type { GivenClient } from '../bindings/index.js';
import '../element/index.js';
import type { SilentTokenButton } from '../element/index.js';

interface ButtonProps extends DetailedHTMLProps<
  HTMLAttributes<SilentTokenButton>,
  SilentTokenButton
> {
  /** The client that the button uses. React 18 cannot set this, so use a `ref` there. */
  client?: GivenClient;
  'client-id'?: string;
  authority?: string;
  scheme?: 'light' | 'dark';
}

declare module 'react' {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- React declares its tags in one.
  namespace JSX {
    interface IntrinsicElements {
      'silent-token-button': ButtonProps;
    }
  }
}
