import { Embedded, Searchable } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, DataType, HasMany, Model } from 'sequelize-typescript';
import { Mapped, noAction, Optional, Required, Text } from './support.js';

const { DECIMAL, INTEGER, STRING } = DataType;
const Serial = () => Required(INTEGER, { primaryKey: true, autoIncrement: true });

class Named extends Model {
  @Text(120) declare name;
}

class Person extends Model {
  @Text(70) declare address;
  @Text(40) declare city;
  @Text(40) declare state;
  @Text(40) declare country;
  @Text(10) declare postalCode;
  @Text(24) declare phone;
  @Text(24) declare fax;
  @Required(STRING(20)) declare lastName;
}

@Mapped('artist')
export class Artist extends Named {
  @Serial() declare artistId;
  @Embedded() @HasMany(() => Album, noAction('artistId')) declare albums;
}

@Mapped('album')
export class Album extends Model {
  @Serial() declare albumId;
  @Required(STRING(160)) declare title;
  @Required(INTEGER) declare artistId;
  @BelongsTo(() => Artist, noAction('artistId')) declare artist;
  @Embedded() @HasMany(() => Track, noAction('albumId')) declare tracks;
}

@Mapped('genre')
export class Genre extends Named {
  @Serial() declare genreId;
}

@Mapped('media_type')
export class MediaType extends Named {
  @Serial() declare mediaTypeId;
}

@Searchable({ fields: { name: 'A', 'album.title': 'B', 'album.artist.name': 'C', composer: 'D' } })
@Mapped('track')
export class Track extends Model {
  @Serial() declare trackId;
  @Required(STRING(200)) declare name;
  @Text(220) declare composer;
  @Required(INTEGER) declare milliseconds;
  @Optional(INTEGER) declare bytes;
  @Required(DECIMAL(10, 2)) declare unitPrice;
  @Required(INTEGER) declare mediaTypeId;
  @BelongsTo(() => Album, noAction('albumId')) declare album;
  @BelongsTo(() => MediaType, noAction('mediaTypeId')) declare mediaType;
  @BelongsTo(() => Genre, noAction('genreId')) declare genre;
}

@Mapped('playlist')
export class Playlist extends Named {
  @Serial() declare playlistId;
  @Embedded()
  @BelongsToMany(() => Track, {
    through: () => PlaylistTrack,
    ...noAction('playlistId'),
    otherKey: 'trackId',
  })
  declare tracks;
}

@Mapped('playlist_track')
export class PlaylistTrack extends Model {}

@Mapped('employee')
export class Employee extends Person {
  @Serial() declare employeeId;
  @Required(STRING(20)) declare firstName;
  @Text(30) declare title;
  @Text(60) declare email;
  @Optional('TIMESTAMP') declare birthDate;
  @Optional('TIMESTAMP') declare hireDate;
  @Embedded() @HasMany(() => Employee, noAction('reportsTo')) declare reports;
}

@Mapped('customer')
export class Customer extends Person {
  @Serial() declare customerId;
  @Required(STRING(40)) declare firstName;
  @Text(80) declare company;
  @Required(STRING(60)) declare email;
  @BelongsTo(() => Employee, noAction('supportRepId')) declare supportRep;
  @HasMany(() => Invoice, noAction('customerId')) declare invoices;
}

@Mapped('invoice')
export class Invoice extends Model {
  @Serial() declare invoiceId;
  @Required(INTEGER) declare customerId;
  @Required('TIMESTAMP') declare invoiceDate;
  @Text(70) declare billingAddress;
  @Text(40) declare billingCity;
  @Text(40) declare billingState;
  @Text(40) declare billingCountry;
  @Text(10) declare billingPostalCode;
  @Required(DECIMAL(10, 2)) declare total;
  @BelongsTo(() => Customer, noAction('customerId')) declare customer;
  @Embedded() @HasMany(() => InvoiceLine, noAction('invoiceId')) declare lines;
}

@Mapped('invoice_line')
export class InvoiceLine extends Model {
  @Serial() declare invoiceLineId;
  @Required(INTEGER) declare invoiceId;
  @Required(INTEGER) declare trackId;
  @Required(DECIMAL(10, 2)) declare unitPrice;
  @Required(INTEGER) declare quantity;
  @BelongsTo(() => Track, noAction('trackId')) declare track;
}
