import { HttpClient } from '@angular/common/http';
import { Component, computed, inject, input, signal } from '@angular/core';
import { RouterLink } from '@angular/router';
import { jsonResource, TIMEOUT_MS } from '../api';
import { explain } from '../explain';
import { ORDERS_API } from '../urls';
import { Pending } from './notices';

interface OrderDetails {
  customer: string;
  items: string[];
  note?: string;
}

@Component({
  selector: 'app-order',
  imports: [Pending, RouterLink],
  template: `
    @let showsDelivery = tab() === 'delivery';
    <h1>Order {{ id() }}</h1>
    <nav aria-label="Order">
      <a
        routerLink="."
        [queryParams]="{ tab: 'items' }"
        [attr.aria-current]="!showsDelivery || null"
        >Items</a
      >
      <a
        routerLink="."
        [queryParams]="{ tab: 'delivery' }"
        [attr.aria-current]="showsDelivery || null"
        >Delivery</a
      >
    </nav>
    @if (!order.hasValue()) {
      <app-pending [error]="order.error()" />
    } @else if (showsDelivery) {
      <p>Deliver to {{ order.value().customer }}. Note: {{ order.value().note ?? 'none' }}</p>
    } @else {
      <p>{{ order.value().customer }} has ordered: {{ order.value().items.join(', ') }}.</p>
    }
    <form (submit)="$event.preventDefault(); save(note.value)" (input)="outcome.set({})">
      <label>A note for the courier <textarea #note required></textarea></label>
      <button>Save</button>&ngsp;<span role="status">{{ outcome().progress }}</span>
      @if (outcome().failure; as failure) {
        <p role="alert">Your note was not saved. {{ failure }}</p>
      }
    </form>
  `,
})
export class Order {
  readonly id = input.required<string>();
  readonly tab = input<string>();

  private readonly http = inject(HttpClient);
  private readonly url = computed(() => `${ORDERS_API}/orders/${encodeURIComponent(this.id())}`);
  protected readonly order = jsonResource<OrderDetails>(this.url);
  protected readonly outcome = signal<{ progress?: string; failure?: string }>({});

  protected save(note: string): void {
    this.outcome.set({ progress: 'Saving…' });
    this.http.put(`${this.url()}/note`, note, { timeout: TIMEOUT_MS }).subscribe({
      next: () => {
        this.outcome.set({ progress: 'Saved.' });
        this.order.reload();
      },
      error: (error: unknown) => this.outcome.set({ failure: explain(error) }),
    });
  }
}
