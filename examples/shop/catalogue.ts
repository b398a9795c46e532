export interface Product {
  id: string;
  name: string;
  description: string;
  pence: number;
}

export const PRODUCTS: Product[] = [
  { id: "assam", name: "Assam", description: "Strong and malty. Takes milk well.", pence: 650 },
  { id: "sencha", name: "Sencha", description: "Green, steamed and grassy.", pence: 820 },
  { id: "oolong", name: "Oolong", description: "Floral and lightly roasted.", pence: 990 },
  { id: "rooibos", name: "Rooibos", description: "Sweet, red and free of caffeine.", pence: 540 },
];

export function price(pence: number): string {
  return `£${(pence / 100).toFixed(2)}`;
}
