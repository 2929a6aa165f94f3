import { Controller, Get, NotFoundException } from '@nestjs/common';
import { type ColumnDefinition, Columns, Formats, List } from 'nest-api-response';

/* Made-up invoices, as an accountant would list them. The README's picture shows them too. */

const CUSTOMERS = [
  'Nordlicht Energie GmbH',
  'Łódź Textiles Sp. z o.o.',
  'Harbour & Finch Ltd',
  'Atelier Verlaine',
  'Kestrel Logistics',
  'Bäckerei Sonnenschein',
  'Fjordkraft Marine AS',
];
const STATUSES = ['draft', 'sent', 'paid', 'overdue'];
const NOTES = [
  'Net 30',
  'Annual licence, paid by bank transfer',
  null,
  'Second reminder sent',
  null,
];
const day = (offset: number) => new Date(Date.UTC(2026, 0, 5 + offset));

export const INVOICES = Array.from({ length: 2500 }, (_, at) => ({
  id: at + 1,
  number: `INV-2026-${String(at + 1).padStart(4, '0')}`,
  customer: { name: CUSTOMERS[(at * 5) % 7] },
  status: STATUSES[[2, 1, 2, 3, 2, 1, 0, 2, 1][at % 9]],
  issuedAt: new Date(+day(at % 331) + (7 + (at % 9)) * 3_600_000 + (at % 60) * 60_000),
  dueOn: day((at % 331) + 30)
    .toISOString()
    .slice(0, 10),
  items: 1 + ((at * 7) % 12),
  note: NOTES[at % 5],
  total: (((at * 791_903 + 506_390) % 900_000) / 100).toFixed(2),
}));

export const INVOICE_COLUMNS: ColumnDefinition[] = [
  { key: 'number', header: 'Invoice' },
  { key: 'customer.name', header: 'Customer' },
  { key: 'status', header: 'Status' },
  { key: 'issuedAt', header: 'Issued', type: 'datetime' },
  { key: 'dueOn', header: 'Due', type: 'date' },
  { key: 'note', header: 'Note' },
  { key: 'items', header: 'Items', type: 'integer' },
  { key: 'total', header: 'Total', currency: 'EUR', total: 'sum' },
];

export const listsInvoices = List({
  sort: ['number', 'customer.name', 'status', 'issuedAt', 'dueOn', 'total'],
  filter: {
    'customer.name': 'text',
    status: STATUSES,
    issuedAt: 'datetime',
    dueOn: 'date',
    note: 'text',
    total: 'decimal',
  },
  search: ['number', 'customer.name'],
  summary: {
    revenue: { sum: 'total' },
    largest: { max: 'total' },
    byStatus: { countBy: 'status' },
  },
  matchAny: true,
});

@Controller('invoices')
@Formats('html', 'xlsx', 'csv', 'pdf', 'json')
@Columns(INVOICE_COLUMNS)
export class InvoicesController {
  @Get()
  @listsInvoices
  list() {
    return INVOICES;
  }

  @Get('first')
  first() {
    return INVOICES[0];
  }

  @Get('lost')
  lost() {
    throw new NotFoundException('There is no such invoice.');
  }
}
