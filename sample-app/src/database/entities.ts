import {
  Column,
  Entity,
  Index,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';

// The rows come from two data sets, which need not agree.
const LOOSE = { createForeignKeyConstraints: false };

@Entity()
export class Country {
  @PrimaryColumn('text') code!: string;
  @Column('text') name!: string;
  @Column('text') capital!: string;
  @Column('text') continent!: string;
}

@Entity()
export class Region {
  @PrimaryColumn('integer') id!: number;
  @Column('text') name!: string;
  @Column('text') countryCode!: string;
  @ManyToOne(() => Country, LOOSE) @JoinColumn({ name: 'countryCode' }) country?: Country | null;
  @OneToMany(() => City, (city) => city.region) cities?: City[];
}

@Entity()
@Index(['name', 'lat', 'lng'], { unique: true })
export class City {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') @Index() name!: string;
  @Column('text') @Index() country!: string;
  @Column('double precision') @Index() lat!: number;
  @Column('double precision') lng!: number;
  @Column('integer', { nullable: true }) @Index() regionId!: number | null;
  @ManyToOne(() => Region, (region) => region.cities, LOOSE) region?: Region | null;
}
