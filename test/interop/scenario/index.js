import { describe } from 'vitest';
import { claimsForApi } from '../support/api-token.js';
import { through } from '../support/stage.js';
import { ownerOf } from '../support/userinfo.js';
import { testCheck } from './check.js';
import { testCustomers, testSeparateGrants } from './customers.js';
import { testRefreshes } from './refreshes.js';
import { testVisits } from './visits.js';

const RESPONSE_TYPES = ['id_token', 'code'];

const ownerAtApi = async (stage, token) => (await claimsForApi(stage, token)).sub;

/** The one scenario that every provider goes through. */
export function runScenario(stage) {
  through('gateway', stage, (openPage) => {
    describe.each(stage.provider.responseTypes ?? RESPONSE_TYPES)('with %s', (responseType) => {
      testVisits(stage, 'gateway', openPage, responseType, ownerOf);
    });
  });

  through('broker', stage, (openPage) => {
    describe.each(RESPONSE_TYPES)('with %s', (responseType) => {
      testVisits(stage, 'broker', openPage, responseType, ownerAtApi);
    });
    testCustomers(stage, openPage);
    testCheck(stage);
  });

  through('broker with a shared grant', stage, (openPage) => {
    testVisits(stage, 'broker', openPage, 'code', ownerOf);
    testRefreshes(stage, openPage);
  });

  through('broker with separate grants', stage, (openPage) => {
    testSeparateGrants(stage, openPage);
  });
}
