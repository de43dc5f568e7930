import { CurrencyPipe } from '@angular/common';
import { Component } from '@angular/core';
import { jsonResource } from '../api';
import { REPORTS_API } from '../urls';
import { Pending } from './notices';

@Component({
  selector: 'app-reports',
  imports: [CurrencyPipe, Pending],
  template: `
    <h1>Sales</h1>
    @if (sales.hasValue()) {
      <ul>
        @for (sale of sales.value(); track sale.month) {
          <li>
            {{ sale.month }} <b>{{ sale.total | currency }}</b>
          </li>
        }
      </ul>
    } @else {
      <app-pending [error]="sales.error()" />
    }
  `,
})
export class Reports {
  protected readonly sales = jsonResource<{ month: string; total: number }[]>(
    () => `${REPORTS_API}/sales`,
  );
}
