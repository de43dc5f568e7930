import { CurrencyPipe } from '@angular/common';
import { Component, computed } from '@angular/core';
import { injectSilentToken } from 'silent-token/angular';
import { jsonResource } from '../api';
import { ORDERS_API } from '../urls';
import { Pending } from './notices';

interface Catalog {
  member?: string;
  products: { name: string; price: number }[];
}

@Component({
  selector: 'app-products',
  imports: [CurrencyPipe, Pending],
  template: `
    <h1>Products</h1>
    @if (catalog.hasValue()) {
      @let member = catalog.value().member;
      <p>{{ member ? 'Member prices for ' + member + '.' : 'Sign in to get member prices.' }}</p>
      <ul>
        @for (product of catalog.value().products; track product.name) {
          <li>
            {{ product.name }} <b>{{ product.price | currency }}</b>
          </li>
        }
      </ul>
    } @else {
      <app-pending [error]="catalog.error()" />
    }
  `,
})
export class Products {
  private readonly claims = injectSilentToken().claims;
  private readonly userId = computed(() => this.claims()?.sub);

  protected readonly catalog = jsonResource<Catalog>(() => {
    // This page is public, so no guard clears it when its user goes. Reading the signal does that.
    this.userId();
    return `${ORDERS_API}/products`;
  });
}
