import { Controller, Get, Req, UseGuards } from '@nestjs/common';
import {
  ApiBearerAuth,
  ApiOkResponse,
  ApiOperation,
  ApiProperty,
  ApiSecurity,
  ApiTags,
} from '@nestjs/swagger';
import { envelopes, UseEnvelope } from 'nest-api-response';
import { DemoTokenGuard } from './demo-token.guard';

class AccountView {
  @ApiProperty({ example: 'ada' }) name!: string;
}

@Controller('account')
@ApiTags('Account')
@ApiBearerAuth()
@ApiSecurity('apiKey')
@UseGuards(DemoTokenGuard)
@UseEnvelope(envelopes.standard)
export class AccountController {
  @Get()
  @ApiOperation({ summary: 'Who am I?' })
  @ApiOkResponse({ type: AccountView })
  show(@Req() request: { user: AccountView }): AccountView {
    return request.user;
  }
}
