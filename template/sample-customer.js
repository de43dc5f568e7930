// This stands in for somebody else's site. A real customer pastes the three lines into their page.
import express from 'express';
import { page } from './page.js';
import { APP, BROKER } from './settings.js';

const THREE_LINES = `
<script src="${BROKER}/embed.js?client_id=kittens"></script>
<silent-token-button></silent-token-button>
<script src="${APP}/widget.js"></script>`;

const INTRODUCTION = `<p>This is a customer's site. Below is the widget from <a href="${APP}">your app</a>.</p>`;

export const customerSite = express().get('/', (request, response) =>
  response.send(page('All About Kittens', INTRODUCTION + THREE_LINES)),
);
